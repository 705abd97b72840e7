use std::collections::HashSet;
use std::fs::{self, File};
use std::io::Write;
use std::sync::Barrier;
use std::thread;
use std::time::{Duration, SystemTime};

use crate::client::Reply;
use crate::harness::{Server, pattern, wait_until};

#[test]
fn preconditions_answer_as_on_s3() {
    let server = Server::start(&[]);
    let put = |name, value: &str| {
        server.signed("PUT", "/veil/db/root.veil").header(name, value).send(value)
    };
    put("if-match", "\"none\"").expect_error(404, "NoSuchKey");
    assert!(!server.home.path("data/veil/db").exists());
    let first = put("if-none-match", "*").expect(200).header("etag").to_owned();
    put("if-none-match", "*").expect_error(412, "PreconditionFailed");
    put("if-none-match", &first).expect(412);
    put("if-match", "\"other\"").expect(412);
    put("if-match", &format!("W/{first}")).expect(412);
    put("if-match", "").expect(400);
    put("if-none-match", &format!("\"other\", {first}")).expect(400);
    put("if-unmodified-since", "Sat, 01 Jan 2000 00:00:00 GMT").expect(400);
    put("x-amz-write-offset-bytes", "1").expect_error(501, "NotImplemented");
    put("x-amz-server-side-encryption", "AES256").expect(501);
    assert_eq!(server.get("/veil/db/root.veil").text(), "*");

    let second = put("if-match", &first).expect(200).header("etag").to_owned();
    put("if-match", &first).expect(412);
    let delete = |etag| server.signed("DELETE", "/veil/db/root.veil").header("if-match", etag);
    delete(&first).send("").expect(412);
    delete(&second).send("").expect(204);
    assert_eq!(server.home.drafts(), []);
}

#[test]
fn of_fifty_racing_writers_exactly_one_wins() {
    let first = Server::start(&[]);
    let servers = [first.home.start(&[]), first];
    let mut condition = ("if-none-match", "*".to_owned());
    for round in 0..8 {
        let start = Barrier::new(50);
        let race = |racer: usize| {
            let body = format!("{round} {racer:02}");
            let request = servers[racer % 2].signed("PUT", "/veil/new/db/root.veil");
            let mut socket = request.header(condition.0, &condition.1).begin(Some(4)).unwrap();
            start.wait();
            socket.write_all(body.as_bytes()).unwrap();
            (Reply::read(socket).unwrap(), body)
        };
        let mut replies: Vec<_> = thread::scope(|scope| {
            let racers: Vec<_> = (0..50).map(|racer| scope.spawn(move || race(racer))).collect();
            racers.into_iter().map(|racer| racer.join().unwrap()).collect()
        });
        replies.sort_by_key(|(reply, _)| reply.status);
        let statuses: Vec<_> = replies.iter().map(|(reply, _)| reply.status).collect();
        assert_eq!(statuses, [&[200][..], &[412; 49]].concat());

        let (winner, body) = &replies[0];
        let stored = servers[0].get("/veil/new/db/root.veil");
        assert_eq!((&stored.text(), stored.header("etag")), (body, winner.header("etag")));

        // A time in the future makes the server sync between check and rename. Without that gap,
        // even a server that took no lock would nearly always pass.
        let root = File::open(servers[0].home.path("data/veil/new/db/root.veil")).unwrap();
        root.set_modified(SystemTime::now() + Duration::from_secs(3600)).unwrap();
        let etag = servers[0].get("/veil/new/db/root.veil").header("etag").to_owned();
        condition = ("if-match", etag);
    }
}

#[test]
fn a_write_waits_for_another_programs_lock_and_sees_its_change() {
    let server = Server::start(&[]);
    let etag = server.put("/veil/db/root.veil", "old");
    let folder = File::open(server.home.path("data/veil/db")).unwrap();
    folder.lock().unwrap();

    let request = server.signed("PUT", "/veil/db/root.veil").header("if-match", &etag);
    let mut socket = request.begin(Some(3)).unwrap();
    socket.write_all(b"put").unwrap();
    wait_until(|| server.home.drafts() == [3]);
    // Time in which a server that ignored the lock would go ahead.
    thread::sleep(Duration::from_millis(300));
    server.home.write("data/veil/db/.draft", "cli");
    let [draft, root] = [".draft", "root.veil"].map(|it| server.home.path("data/veil/db").join(it));
    fs::rename(draft, root).unwrap();
    folder.unlock().unwrap();

    Reply::read(socket).unwrap().expect(412);
    assert_eq!(server.get("/veil/db/root.veil").text(), "cli");
}

#[test]
fn every_replacement_has_a_new_etag_and_a_later_time() {
    let server = Server::start(&[]);
    server.put("/veil/file", "same");
    // As if the clock had been set back.
    let path = server.home.path("data/veil/file");
    File::open(&path).unwrap().set_modified(SystemTime::now() + Duration::from_secs(3600)).unwrap();
    let mut modified = path.metadata().unwrap().modified().unwrap();

    let mut etags = HashSet::new();
    for _ in 0..50 {
        assert!(etags.insert(server.put("/veil/file", "same")));
        let before = std::mem::replace(&mut modified, path.metadata().unwrap().modified().unwrap());
        assert!(modified > before);
    }
}

#[test]
fn a_read_under_way_keeps_the_old_object() {
    let server = Server::start(&[]);
    let old = pattern(24 << 20);
    server.home.write("data/veil/file", &old);
    let socket = server.unsigned("GET", "/veil/file").begin(Some(0)).unwrap();
    socket.peek(&mut [0]).unwrap();
    server.put("/veil/file", "new");
    assert!(Reply::read(socket).unwrap().body == old);
}

#[test]
fn a_body_that_fails_its_checksum_is_not_stored() {
    let server = Server::start(&[]);
    // The digests of "123456789".
    for (name, digest) in [
        ("content-md5", "JfnnlDI7RTiF9RgfG2JNCw=="),
        ("x-amz-checksum-crc32", "y/Q5Jg=="),
        ("x-amz-checksum-crc32c", "4waSgw=="),
        ("x-amz-checksum-crc64nvme", "rosUhgp5mIg="),
        ("x-amz-checksum-sha1", "98O8HYCOBHMq32eZZczDTKeuNEE="),
        ("x-amz-checksum-sha256", "FeKw08M4keuw8e9gnsQZQgwg4yDOlMZfvIwzEkSOsiU="),
        (
            "x-amz-content-sha256",
            "15e2b0d3c33891ebb0f1ef609ec419420c20e320ce94c65fbc8c3312448eb225",
        ),
    ] {
        let put = |body| server.signed("PUT", "/veil/file").header(name, digest).send(body);
        put("123456789").expect(200);
        put("123456780").expect(400);
        assert_eq!(server.get("/veil/file").text(), "123456789", "{name}");
    }
}

#[test]
fn an_empty_upload_that_expects_100_continue_ends_its_connection() {
    let server = Server::start(&[]);
    let (target, host) = (server.signed("PUT", "/veil/empty").target, &server.address);
    let head = format!("PUT {target} HTTP/1.1\r\nhost: {host}\r\nexpect: 100-continue\r\n");
    let mut socket = server.connect().unwrap();
    write!(socket, "{head}content-length: 0\r\n\r\n").unwrap();
    assert_eq!(Reply::read(socket).unwrap().expect(200).header("connection"), "close");
}

#[test]
fn names_that_no_file_can_have_are_refused() {
    let server = Server::start(&[]);
    server.put("/veil/folder/file", "x");
    for (key, code) in [
        ("folder", "InvalidRequest"),
        ("folder/file/below", "InvalidRequest"),
        ("folder/", "InvalidArgument"),
        ("a//b", "InvalidArgument"),
        ("a%00b", "InvalidArgument"),
        (&"n".repeat(256), "KeyTooLongError"),
    ] {
        server.signed("PUT", &format!("/veil/{key}")).send("y").expect_error(400, code);
    }
    assert_eq!(server.names(), ["folder/file"]);

    server.signed("DELETE", "/veil/folder").send("").expect(204);
    assert_eq!(server.names(), ["folder/file"]);
    server.signed("DELETE", "/veil/folder/file").send("").expect(204);
    assert!(!server.home.path("data/veil/folder").exists());
    fs::create_dir(server.home.path("data/veil/folder")).unwrap();
    server.put("/veil/folder", "an empty folder gives way");
}

#[test]
fn deletes_that_empty_a_folder_do_not_fail_writes_into_it() {
    let server = &Server::start(&[]);
    thread::scope(|scope| {
        for writer in 0..4 {
            scope.spawn(move || {
                let target = format!("/veil/a/b/c/{writer}");
                for _ in 0..40 {
                    server.put(&target, "x");
                    server.get(&target).expect(200);
                    server.signed("DELETE", &target).send("").expect(204);
                }
            });
        }
    });
    assert!(server.names().is_empty());
}

#[test]
fn delete_objects_reports_on_each_name() {
    let server = Server::start(&[]);
    server.home.write("data/outside", "kept");
    for name in ["a", "db/b", "kept"] {
        server.put(&format!("/veil/{name}"), "x");
    }
    let delete = |names: &[&str]| {
        let objects = names.iter().map(|name| ["<Object><Key>", name, "</Key></Object>"].concat());
        let body = format!("<Delete>{}</Delete>", objects.collect::<String>());
        server.signed("POST", "/veil?delete").send(body)
    };
    let reply = delete(&["a", "db/b", "absent", "../outside"]).expect(200);
    assert_eq!(reply.elements("Deleted"), ["<Key>a</Key>", "<Key>db/b</Key>", "<Key>absent</Key>"]);
    assert_eq!(reply.elements("Code"), ["InvalidArgument"]);
    delete(&["kept"; 1001]).expect_error(400, "MalformedXML");
    assert_eq!(server.names(), ["kept"]);
    assert!(server.home.path("data/outside").exists());
}

#[test]
fn s3_buckets_are_folders() {
    let server = Server::start(&[]);
    server.signed("HEAD", "/veil").send("").expect(200);
    server.signed("HEAD", "/more").send("").expect(404);
    server.signed("PUT", "/more/file").send("x").expect_error(404, "NoSuchBucket");
    for _ in 0..2 {
        server.signed("PUT", "/more").send("").expect(200);
    }
    server.put("/more/file", "x");
    server.signed("PUT", "/.hidden").send("").expect_error(400, "InvalidBucketName");
    server.home.write("data/by-hand/file", "y");
    server.home.write("data/loose-file", "z");
    assert_eq!(server.get("/by-hand/file").text(), "y");
    assert_eq!(server.signed("GET", "/").send("").elements("Name"), ["by-hand", "more", "veil"]);
}
