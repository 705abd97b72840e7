//! Members: giving and taking away access by name.

#[path = "../support/mod.rs"]
mod support;

mod access;
mod hostile;
mod passphrases;
mod removal;
mod team;
mod upgrade;
