#![no_main]

veil_fuzz::target!(input);
