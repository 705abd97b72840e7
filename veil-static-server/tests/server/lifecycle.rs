use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use jiff::Timestamp;
use rustix::process::Signal;

use crate::faults::{upload_half, upload_rest};
use crate::harness::{Home, Server, wait_until};

#[test]
fn generated_credentials_are_kept_and_shown_to_nobody() {
    let home = Home::new();
    let path = home.path("data/.credentials");
    let mode = |path: &str| home.path(path).metadata().unwrap().permissions().mode() & 0o777;
    let mut first_text = None;
    for _ in 0..2 {
        let server = home.spawn(&mut home.command("", &[]));
        assert_eq!(mode("data/.credentials"), 0o600);
        let text = first_text.get_or_insert_with(|| fs::read_to_string(&path).unwrap());
        let lines: Vec<_> = text.lines().map(|line| line.split_once('=').unwrap()).collect();
        let [("VEIL_ACCESS_KEY_ID", id), ("VEIL_SECRET_ACCESS_KEY", secret)] = lines[..] else {
            panic!("unexpected lines");
        };
        let signed =
            |method, path| server.unsigned(method, path).sign(id, secret, Timestamp::now());
        signed("PUT", "/veil/file").send("x").expect(200);
        assert_eq!(mode("data/veil/.uploads"), 0o700);
        signed("GET", "/.credentials").send("").expect(400);
        server.get("/.credentials").expect(403);

        server.signal(Signal::INT);
        let output = server.wait();
        assert!(output.status.success() && output.stdout.is_empty() && output.stderr.is_empty());
        fs::set_permissions(&path, Permissions::from_mode(0o644)).unwrap();
    }
}

#[test]
fn credentials_from_the_environment_are_not_written_down() {
    assert!(!Server::start(&[]).home.path("data/.credentials").exists());
}

#[test]
fn sigterm_lets_an_upload_finish() {
    let server = Server::start(&[]);
    let _idle = server.connect().unwrap();
    let socket = upload_half(&server);
    server.signal(Signal::TERM);
    wait_until(|| server.connect().is_err());
    upload_rest(socket).expect(200);
    let home = server.home.clone();
    assert!(server.wait().status.success());
    assert_eq!(home.path("data/veil/file").metadata().unwrap().len(), 2 << 20);
}

#[test]
fn a_second_signal_abandons_an_upload_without_litter() {
    let server = Server::start(&[]);
    let _socket = upload_half(&server);
    server.signal(Signal::TERM);
    server.signal(Signal::INT);
    let home = server.home.clone();
    assert!(server.wait().status.success());
    assert!(home.drafts().is_empty() && !home.path("data/veil/file").exists());
}

#[track_caller]
fn assert_refuses(command: &mut Command, explanation: &str) {
    let output = command.output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(message.contains(explanation), "{message}");
    assert!(output.status.code() == Some(1) && output.stdout.is_empty());
}

#[test]
fn a_server_that_cannot_start_says_why() {
    let server = Server::start(&[]);
    let home = &server.home;
    let with = |flags: &[&str]| home.command("", flags);
    let busy = format!("{} is already in use", server.address);
    assert_refuses(&mut with(&["--listen", &server.address]), &busy);
    assert_refuses(&mut with(&["--listen", "8080"]), "HOST:PORT");
    assert_refuses(with(&[]).env("VEIL_ACCESS_KEY_ID", "alone"), "set both");

    home.write("www/other.html", "");
    assert_refuses(&mut with(&["--www", "absent"]), "cannot use --www absent");
    assert_refuses(&mut with(&["--www", "www"]), "no index.html");
    assert_refuses(&mut with(&["--www", "."]), "inside the other");
    assert_refuses(&mut with(&["--www", "data/veil"]), "inside the other");

    home.write("data/.credentials", "VEIL_ACCESS_KEY_ID=id\nVEIL_SECRET_ACCESS_KEY=\n");
    assert_refuses(&mut with(&[]), "no line VEIL_SECRET_ACCESS_KEY=");

    let home = Home::new();
    home.write("data", "a file");
    assert_refuses(&mut home.command("", &[]), "cannot use --dir data");
}
