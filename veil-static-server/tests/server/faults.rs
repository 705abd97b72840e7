use std::io::{ErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::atomic::{AtomicU8, Ordering};
use std::thread;
use std::time::Duration;

use rustix::process::Signal;

use crate::client::Reply;
use crate::harness::{Home, Server, pattern, wait_until};

const MIB: usize = 1 << 20;

/// Sends the first of two mebibytes to `/veil/file`, and waits until some of it is on disk.
pub fn upload_half(server: &Server) -> TcpStream {
    let mut socket = server.signed("PUT", "/veil/file").begin(Some(2 * MIB)).unwrap();
    socket.write_all(&[1; MIB]).unwrap();
    wait_until(|| server.home.drafts().iter().any(|&bytes| bytes > 0));
    socket
}

pub fn upload_rest(mut socket: TcpStream) -> Reply {
    socket.write_all(&[2; MIB]).unwrap();
    Reply::read(socket).unwrap()
}

#[track_caller]
fn assert_only_the_old_object(server: &Server) {
    assert_eq!(server.get("/veil/file").text(), "old");
    assert_eq!(server.names(), ["file"]);
    wait_until(|| server.home.drafts().is_empty());
}

fn with_old_object(server: Server) -> Server {
    server.put("/veil/file", "old");
    server
}

#[test]
fn a_cut_off_upload_leaves_the_old_object() {
    let server = with_old_object(Server::start(&[]));
    let socket = upload_half(&server);
    let draft = server.home.path("data/veil/.uploads").read_dir().unwrap().next().unwrap();
    server.get(&format!("/veil/.uploads/{}", draft.unwrap().file_name().display())).expect(404);
    assert_eq!(server.names(), ["file"]);
    drop(socket);
    assert_only_the_old_object(&server);

    let mut chunked = server.signed("PUT", "/veil/file").begin(None).unwrap();
    chunked.write_all(b"3\r\nnew\r\n").unwrap();
    chunked.shutdown(Shutdown::Write).unwrap();
    assert!(!Reply::read(chunked).is_ok_and(|reply| reply.status == 200));
    assert_only_the_old_object(&server);
}

#[test]
fn a_write_that_finds_no_room_leaves_the_old_object() {
    let server = with_old_object(Home::new().start_after("ulimit -f 128", &[]));
    let reply = server.signed("PUT", "/veil/file").send(pattern(8 * MIB));
    reply.expect_error(507, "InsufficientStorage");
    assert_only_the_old_object(&server);
    server.put("/veil/file", "small enough");
}

#[test]
fn sigkill_during_an_upload_leaves_the_old_object() {
    let home = Home::new();
    let server = with_old_object(home.start(&[]));
    let _socket = upload_half(&server);
    drop(server);
    assert_eq!(home.drafts().len(), 1);
    assert_only_the_old_object(&home.start(&[]));
}

#[test]
fn sigkill_at_any_moment_loses_nothing_acknowledged() {
    let home = Home::new();
    for kill_after in 1..=8 {
        let server = home.start(&[]);
        let acknowledged = AtomicU8::new(0);
        thread::scope(|scope| {
            scope.spawn(|| {
                for version in 1..u8::MAX {
                    let request = server.signed("PUT", "/veil/file");
                    let Ok(reply) = request.try_send(&[version; 200_000]) else { break };
                    reply.expect(200);
                    acknowledged.store(version, Ordering::SeqCst);
                }
            });
            wait_until(|| acknowledged.load(Ordering::SeqCst) >= kill_after);
            server.signal(Signal::KILL);
        });
        server.wait();
        let stored = home.start(&[]).get("/veil/file").body;
        let last = acknowledged.into_inner();
        assert!(stored == [last; 200_000] || stored == [last + 1; 200_000]);
        assert_eq!(home.drafts(), []);
    }
}

#[test]
fn a_second_server_leaves_uploads_under_way_alone() {
    let server = Server::start(&[]);
    let socket = upload_half(&server);
    let second = server.home.start(&[]);
    upload_rest(socket).expect(200);
    assert_eq!(second.get("/veil/file").body.len(), 2 * MIB);
}

#[test]
fn bodies_and_heads_are_bounded() {
    let server = with_old_object(Server::start(&["--max-object-bytes", "3"]));
    let put = || server.signed("PUT", "/veil/file");
    put().send("four").expect_error(400, "EntityTooLarge");

    let mut chunked = put().begin(None).unwrap();
    chunked.write_all(b"2\r\nab\r\n2\r\ncd\r\n0\r\n\r\n").unwrap();
    Reply::read(chunked).unwrap().expect_error(400, "EntityTooLarge");

    // Refused before the client sends a byte of it.
    let announced = put().header("expect", "100-continue").begin(Some(1 << 30)).unwrap();
    Reply::read(announced).unwrap().expect_error(400, "EntityTooLarge");

    let xml = server.signed("POST", "/veil?delete").send(vec![b' '; 9 * MIB]);
    xml.expect_error(400, "MaxMessageLengthExceeded");

    // The server may reset the connection before its 431 is read.
    let head = put().header("x-padding", &"x".repeat(MIB)).try_send(b"new");
    assert!(!head.is_ok_and(|reply| reply.status != 431));
    assert_only_the_old_object(&server);
}

#[test]
fn a_refused_upload_is_told_why_and_not_reset() {
    let server = Server::start(&[]);
    server.unsigned("PUT", "/veil/file").send(vec![0; 32 * MIB]).expect_error(403, "AccessDenied");
}

/// Sends a byte now and then, until the server hangs up.
fn trickle(mut socket: TcpStream) {
    wait_until(|| {
        thread::sleep(Duration::from_millis(40));
        socket.write_all(b"x").is_err()
    });
}

#[test]
fn slow_clients_are_dropped() {
    // Other requests go to a patient server: on a loaded machine they too could be slow.
    let patient = with_old_object(Server::start(&[]));
    let server = patient.home.start(&["--client-timeout", "1"]);

    let mut silent = server.connect().unwrap();
    let stalled = server.signed("PUT", "/veil/file").begin(Some(10)).unwrap();
    let mut endless_head = server.connect().unwrap();
    endless_head.write_all(b"GET /veil/file HTTP/1.1\r\nx-slow: ").unwrap();
    let endless_body = server.signed("PUT", "/veil/file").begin(Some(MIB)).unwrap();
    thread::scope(|scope| {
        scope.spawn(|| trickle(endless_head));
        scope.spawn(|| trickle(endless_body));
    });
    assert_eq!(silent.read(&mut [0]).unwrap(), 0);
    Reply::read(stalled).unwrap().expect_error(400, "RequestTimeout");
    assert_only_the_old_object(&patient);
}

#[test]
fn a_client_that_stops_reading_is_dropped() {
    let server = Server::start(&["--client-timeout", "1"]);
    std::fs::File::create(server.home.path("data/veil/file")).unwrap().set_len(1 << 30).unwrap();
    let mut socket = server.unsigned("GET", "/veil/file").begin(Some(0)).unwrap();
    socket.peek(&mut [0]).unwrap();
    // Writing to a closed socket is the one way to find out without reading.
    wait_until(|| socket.write_all(b"\r\n").is_err_and(|it| it.kind() != ErrorKind::WouldBlock));
}

#[test]
fn connections_past_the_limit_wait_their_turn() {
    let server = with_old_object(Home::new().start_after("ulimit -n 64", &[]));
    let idle: Vec<_> = (0..80).map(|_| server.connect().unwrap()).collect();
    let waiting = server.unsigned("GET", "/veil/file").begin(Some(0)).unwrap();
    drop(idle);
    assert_eq!(Reply::read(waiting).unwrap().text(), "old");
    server.signal(Signal::TERM);
    assert_eq!(String::from_utf8_lossy(&server.wait().stderr), "");
}
