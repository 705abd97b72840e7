//! The warning of a weak passphrase.

use veil_core::Secret;

fn is_weak(passphrase: &str) -> bool {
    Secret::passphrase(passphrase).unwrap().weakness().is_some()
}

#[test]
fn short_repeated_and_patterned_passphrases_are_weak() {
    let repeated =
        ["a", "ab", "password", "Tr0ub4dor ", "пароль", "密码"].map(|part| part.repeat(400));
    let others = [
        "p",
        "hunter2",
        "Password123!",
        "Summer2026!!",
        "Tr0ub4dor&3",
        "plum ladder",
        "iloveyouforever",
        "qwertyuiopasdfghjklzxcvbnm",
        "abcdefghijklmnopqrstuvwxyz",
        "zyxwvutsrqponmlkjihgfedcba",
        "123456789012345678901234567890",
        "1q2w3e4r5t6y7u8i9o0p",
        "PasswordpasswordPASSWORD",
        "19840712 19861103",
        "我爱你",
    ];
    for passphrase in repeated.iter().map(String::as_str).chain(others) {
        assert!(is_weak(passphrase), "{passphrase}");
    }
}

#[test]
fn several_words_and_random_strings_are_not() {
    let strong = [
        "plum ladder vivid otter quartz meadow",
        "PlumLadderVividOtterQuartz",
        "слива лестница выдра кварц луг",
        "梅子 梯子 水獭 石英 草地",
        "k7#Vq2!mZx9$Lp4&Wd8r",
        "7f3k-9w2m-x8rq-5tbn-c4hz",
    ];
    for passphrase in strong {
        assert!(!is_weak(passphrase), "{passphrase}");
    }
    assert!(Secret::key([0; 32]).weakness().is_none());
}
