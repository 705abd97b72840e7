use std::fs::{self, File};
use std::time::{Duration, SystemTime};

use crate::harness::{Home, Server, pattern, wait_until};

const LAYER: &str = "0123456789abcdef0123456789abcdef";

#[test]
fn public_and_signed_reads_give_whole_objects_and_ranges() {
    let server = Server::start(&[]);
    let bytes = pattern(1_000_000);
    let etag = server.put("/veil/db/a%20b%2B%C3%A9", &bytes);
    assert_eq!(fs::read(server.home.path("data/veil/db/a b+é")).unwrap(), bytes);

    for request in [Server::unsigned, Server::signed] {
        let read = |method| request(&server, method, "/veil/db/a%20b%2B%C3%A9?t=1");
        let whole = read("GET").send("").expect(200);
        assert!(whole.body == bytes && whole.header("etag") == etag);
        let head = read("HEAD").send("").expect(200);
        assert_eq!((head.header("content-length"), head.body.len()), ("1000000", 0));

        for (range, first, last) in [
            ("0-0", 0, 0),
            ("100-400000", 100, 400_000),
            ("999990-", 999_990, 999_999),
            ("999990-5000000", 999_990, 999_999),
            ("-3", 999_997, 999_999),
        ] {
            let part = read("GET").header("range", &format!("bytes={range}")).send("").expect(206);
            assert_eq!(part.header("content-range"), format!("bytes {first}-{last}/1000000"));
            assert!(part.body == bytes[first..=last], "{range}");
        }
        for ignored in ["bytes=5-1", "bytes=0-1,4-5", "lines=1-2", "bytes=1-99999999999999999999"] {
            assert!(read("GET").header("range", ignored).send("").expect(200).body == bytes);
        }
        let beyond = read("GET").header("range", "bytes=1000000-").send("");
        assert_eq!(
            beyond.expect_error(416, "InvalidRange").header("content-range"),
            "bytes */1000000"
        );
    }
}

#[test]
fn an_empty_object_has_no_ranges() {
    let server = Server::start(&[]);
    server.put("/veil/empty", "");
    assert_eq!(server.get("/veil/empty").expect(200).text(), "");
    for range in ["bytes=0-0", "bytes=-1"] {
        server.unsigned("GET", "/veil/empty").header("range", range).send("").expect(416);
    }
}

#[test]
fn what_is_missing_gets_error_xml_that_is_not_cached() {
    let server = Server::start(&[]);
    server.put("/veil/db/file", "x");
    for path in ["/veil/db", "/veil/db/", "/veil/db/file/x", &format!("/veil/{LAYER}/1.veil")] {
        let reply = server.get(path).expect_error(404, "NoSuchKey");
        assert_eq!(reply.header("cache-control"), "no-store");
        assert_eq!(reply.header("access-control-allow-origin"), "*");
    }
    server.get("/other/file").expect_error(404, "NoSuchBucket");
    server.get("/veil/%ff").expect_error(400, "InvalidURI");
    server.signed("GET", "/veil/db/file?tagging").send("").expect_error(501, "NotImplemented");
}

#[test]
fn conditional_reads_see_a_second_write_within_one_second() {
    let server = Server::start(&[]);
    let old = server.put("/veil/root.veil", "old");
    let old_date = server.get("/veil/root.veil").header("last-modified").to_owned();
    let new = server.put("/veil/root.veil", "new");
    let read = |name, value: &str| server.unsigned("GET", "/veil/root.veil").header(name, value);
    for (name, value, status) in [
        ("if-none-match", &*old, 200),
        ("if-none-match", &new, 304),
        ("if-none-match", &format!("{old}, W/{new}"), 304),
        ("if-match", &old, 412),
        ("if-match", &new, 200),
        ("if-modified-since", &old_date, 200),
        ("if-modified-since", "Fri, 01 Jan 2100 00:00:00 GMT", 304),
        ("if-unmodified-since", "Sat, 01 Jan 2000 00:00:00 GMT", 412),
    ] {
        assert_eq!(read(name, value).send("").status, status, "{name}: {value}");
    }
    assert_eq!(read("if-range", &old).header("range", "bytes=1-").send("").text(), "new");
    assert_eq!(read("if-range", &new).header("range", "bytes=1-").send("").text(), "ew");
}

#[test]
fn layers_are_cached_for_ever_and_the_rest_revalidates() {
    for (flags, immutable, revalidate) in [
        (&[][..], "public, max-age=31536000, immutable", "no-cache"),
        (&["--private"], "private, max-age=31536000, immutable", "private, no-cache"),
    ] {
        let server = Server::start(flags);
        for (key, caching) in [
            (format!("db/{LAYER}/7.veil"), immutable),
            ("db/root.veil".to_owned(), revalidate),
            (format!("db/{}/7.veil", LAYER.to_uppercase()), revalidate),
            (format!("db/{LAYER}0/7.veil"), revalidate),
            // Databases with names like a layer's.
            (format!("{LAYER}/root.veil"), revalidate),
            (format!("{LAYER}/notes/root.veil"), revalidate),
            (format!("{LAYER}/{LAYER}/7.veil"), immutable),
        ] {
            server.put(&format!("/veil/{key}"), "x");
            let reply = server.signed("GET", &format!("/veil/{key}")).send("").expect(200);
            assert_eq!(reply.header("cache-control"), caching, "{key}");
        }
    }
}

#[test]
fn etags_survive_a_restart_and_notice_changes_by_hand() {
    let home = Home::new();
    let etag = home.start(&[]).put("/veil/file", "one");
    let server = home.start(&[]);
    let current = || server.get("/veil/file").expect(200).header("etag").to_owned();
    assert_eq!(current(), etag);

    // What `cp -p` does to a file of the same size and time.
    let path = home.path("data/veil/file");
    let modified = path.metadata().unwrap().modified().unwrap();
    wait_until(|| {
        fs::write(&path, "two").unwrap();
        File::open(&path).unwrap().set_modified(modified).unwrap();
        current() != etag
    });
    server.signed("PUT", "/veil/file").header("if-match", &etag).send("x").expect(412);
    assert_eq!(server.get("/veil/file").text(), "two");

    File::open(&path)
        .unwrap()
        .set_modified(SystemTime::UNIX_EPOCH - Duration::from_secs(9))
        .unwrap();
    assert_eq!(server.get("/veil/file").header("last-modified"), "Thu, 01 Jan 1970 00:00:00 GMT");
    assert_eq!(server.names(), ["file"]);
}

#[test]
fn any_origin_may_read_and_write() {
    let server = Server::start(&["--private"]);
    let preflight = server
        .unsigned("OPTIONS", "/veil/db/root.veil")
        .header("origin", "https://example.org")
        .header("access-control-request-method", "PUT")
        .header("access-control-request-headers", "authorization,if-match")
        .send("")
        .expect(204);
    assert_eq!(preflight.header("access-control-allow-headers"), "authorization,if-match");
    assert!(preflight.header("access-control-allow-methods").contains("PUT"));

    let written = server.signed("PUT", "/veil/file").send("x").expect(200);
    for reply in [preflight, written, server.get("/veil/file").expect(403)] {
        assert_eq!(reply.header("access-control-allow-origin"), "*");
        assert!(reply.header("access-control-expose-headers").starts_with("ETag, Content-Range"));
    }
}
