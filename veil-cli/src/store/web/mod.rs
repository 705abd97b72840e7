//! What the stores that speak HTTP share.

mod reader;
mod reply;
mod transport;
mod url;

pub use self::reader::{ETAG, Reader};
pub use self::reply::Reply;
pub use self::transport::{Resend, Transport};
pub use self::url::parse_url;
