//! The two schemes that the paper compares Veil with, and one that hides no volumes at all.

mod dprf_mm;
mod keys;
mod slots;
mod unpadded;
mod xor_mm;

pub use dprf_mm::DprfMm;
pub use unpadded::Unpadded;
pub use xor_mm::XorMm;
