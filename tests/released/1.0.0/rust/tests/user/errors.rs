use veil_core::error::{Code, Error, Failure, Result};
use veil_core::limits;

fn name_of(code: Code) -> &'static str {
    match code {
        Code::WrongSecret => "WRONG_SECRET",
        Code::NotFound => "NOT_FOUND",
        Code::Exists => "EXISTS",
        Code::Corrupt => "CORRUPT",
        Code::Rollback => "ROLLBACK",
        Code::Conflict => "CONFLICT",
        Code::ReadOnly => "READ_ONLY",
        Code::Network => "NETWORK",
        Code::Denied => "DENIED",
        Code::Unsupported => "UNSUPPORTED",
        Code::BadInput => "BAD_INPUT",
        Code::TooLarge => "TOO_LARGE",
        Code::Aborted => "ABORTED",
    }
}

#[test]
fn codes_keep_their_names() {
    let names = "WRONG_SECRET NOT_FOUND EXISTS CORRUPT ROLLBACK CONFLICT READ_ONLY NETWORK DENIED \
        UNSUPPORTED BAD_INPUT TOO_LARGE ABORTED";
    for name in names.split(' ') {
        let code = Code::from_name(name).unwrap();
        assert_eq!(code.name(), name);
        assert_eq!(name_of(code), name);
    }
    assert_eq!(Code::from_name("OTHER"), None);
}

#[test]
fn an_error_can_be_read_changed_and_boxed() {
    let mut error: Error = Code::Denied.error(String::from("no"));
    assert_eq!(error.clone(), Code::Denied.error("no"));
    error.code = Code::Network;
    error.message += " answer";
    assert_eq!(*error, Failure { code: Code::Network, message: "no answer".to_owned() });
    let boxed: Box<dyn std::error::Error + Send + Sync> = Box::new(error);
    assert_eq!(boxed.to_string(), "no answer");
}

#[test]
fn no_limit_falls() {
    let pairs: [(usize, usize); 11] = [
        (limits::KEY_BYTES, 16 << 10),
        (limits::RECORD_BYTES, 32 << 20),
        (limits::COLUMNS, 16_384),
        (limits::COLUMN_NAME_BYTES, 1 << 10),
        (limits::INDEXES, 64),
        (limits::JSON_DEPTH, 100),
        (limits::BUCKET_BYTES, 256 << 20),
        (limits::CELLS, 1 << 28),
        (limits::STASH_BYTES, 1 << 30),
        (limits::PENDING_BYTES, 40 << 20),
        (limits::SECRETS, 64),
    ];
    for (limit, released) in pairs {
        assert!(limit >= released, "{limit} was {released}");
    }
    let within: Result<()> = limits::check("things", 3, 3);
    assert!(within.is_ok());
    assert_eq!(limits::check("things", 4, 3).unwrap_err().code, Code::TooLarge);
}
