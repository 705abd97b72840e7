#![no_main]

veil_fuzz::target!(search);
