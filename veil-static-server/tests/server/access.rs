use std::fs;
use std::os::unix::fs::symlink;
use std::process::Command;
use std::time::Duration;

use jiff::Timestamp;

use crate::harness::{Home, ID, SECRET, Server};

#[test]
fn writing_and_listing_need_a_valid_signature() {
    let server = Server::start(&[]);
    server.put("/veil/file", "old");
    let now = Timestamp::now();
    for (method, target) in [
        ("PUT", "/veil/file"),
        ("DELETE", "/veil/file"),
        ("POST", "/veil?delete"),
        ("POST", "/veil/file?uploads"),
        ("GET", "/veil/file?uploadId=1"),
        ("PUT", "/more"),
        ("GET", "/"),
        ("GET", "/veil"),
        ("GET", "/veil/?list-type=2"),
    ] {
        let request = || server.unsigned(method, target);
        let signed = |id, secret, time| request().sign(id, secret, time).send("");
        request().send("").expect_error(403, "AccessDenied");
        request().header("authorization", "Bearer x").send("").expect(400);
        signed(ID, "wrong", now).expect_error(403, "SignatureDoesNotMatch");
        signed("OTHER", SECRET, now).expect_error(403, "InvalidAccessKeyId");
        signed(ID, SECRET, now - Duration::from_secs(3600)).expect_error(403, "AccessDenied");
    }
    // A signature is good for one method and one object.
    let for_reading = server.signed("GET", "/veil/file").target;
    server.unsigned("PUT", &for_reading).send("new").expect(403);
    let for_another = server.signed("PUT", "/veil/other").target;
    server.unsigned("PUT", &for_another.replace("other", "file")).send("new").expect(403);
    let copy = server.unsigned("PUT", &for_another).header("x-amz-copy-source", "veil/file");
    copy.send("").expect(501);

    assert_eq!(server.names(), ["file"]);
    assert_eq!(server.get("/veil/file").text(), "old");
}

#[test]
fn version_2_signatures_and_forms_are_refused() {
    let server = Server::start(&[]);
    let header = server.unsigned("PUT", "/veil/file").header("authorization", "AWS TESTID:eA==");
    let query = server.unsigned("PUT", "/veil/file?AWSAccessKeyId=TESTID&Expires=1&Signature=eA");
    for request in [header, query] {
        assert!(request.send("").expect(400).text().contains("Version 2"));
    }
    let form =
        server.signed("POST", "/veil").header("content-type", "Multipart/Form-Data; boundary=b");
    assert!(form.send("--b--").expect(501).text().contains("forms"));
}

#[test]
fn a_private_server_tells_strangers_nothing() {
    let server = Server::start(&["--private"]);
    server.put("/veil/file", "secret");
    for path in ["/veil/file", "/veil/absent", "/absent/file"] {
        server.get(path).expect_error(403, "AccessDenied");
        server.unsigned("HEAD", path).send("").expect(403);
        server.unsigned("GET", path).sign(ID, "wrong", Timestamp::now()).send("").expect(403);
        server.get(&format!("{path}?X-Amz-Signature=")).expect(400);
        // `s3s` takes a doubled header for none.
        let doubled = server.unsigned("GET", path).header("authorization", "a");
        doubled.header("authorization", "b").send("").expect(403);
    }
    assert_eq!(server.signed("GET", "/veil/file").send("").text(), "secret");
}

fn with_page() -> Server {
    let home = Home::new();
    home.write("www/index.html", "<p>page");
    home.write("www/assets/app.js", "app");
    home.write("www/veil.wasm", "wasm");
    home.start(&["--www", "www"])
}

#[test]
fn no_path_leaves_its_folder() {
    let server = with_page();
    for path in ["outside", "data/.credentials", "data/loose", "data/veil/.draft", "www/.env"] {
        server.home.write(path, "private");
    }
    let absolute = server.home.path("outside").display().to_string();
    for path in [
        "../outside",
        "../../outside",
        "%2e%2e/%2E%2E/outside",
        "..%2f..%2foutside",
        "%252e%252e/%252e%252e/outside",
        "..%5c..%5coutside",
        "%c0%ae%c0%ae/loose",
        "assets/../../outside",
        "../loose",
        "../.credentials",
        "../data/.credentials",
        ".credentials",
        "%2ecredentials",
        ".draft",
        ".env",
        &absolute,
    ] {
        for target in [format!("/{path}"), format!("/veil/{path}"), format!("/veil%2f{path}")] {
            let reply = server.get(&target);
            assert!((400..500).contains(&reply.status), "{target}: {}", reply.text());
        }
    }
    // Encoded slashes keep the signer from resolving the dots; `=` has the path signed as sent.
    server.put("/veil/a%2Fb=", "the signature holds");
    for key in ["..%2F..%2Fnew=", "a%2F..%2F..%2Fnew=", "%2Fnew=", ".uploads/new"] {
        let request = |method| server.signed(method, &format!("/veil/{key}"));
        request("PUT").send("x").expect_error(400, "InvalidArgument");
        request("DELETE").send("").expect_error(400, "InvalidArgument");
        server.signed("POST", &format!("/veil/{key}?uploads")).send("").expect(400);
    }
}

#[test]
fn links_and_pipes_are_not_objects() {
    let server = with_page();
    let home = &server.home;
    home.write("outside/file", "private");
    for folder in ["data", "data/veil", "www"] {
        symlink(home.path("outside"), home.path(folder).join("to-folder")).unwrap();
        symlink(home.path("outside/file"), home.path(folder).join("to-file")).unwrap();
    }
    assert!(Command::new("mkfifo").arg(home.path("data/veil/pipe")).status().unwrap().success());

    for path in ["/to-folder/file", "/veil/to-folder/file", "/veil/to-file", "/veil/pipe"] {
        server.get(path).expect(404);
        server.signed("DELETE", path).send("");
    }
    server.get("/to-file").expect(403);
    assert!(server.names().is_empty());
    assert_eq!(server.signed("GET", "/").send("").elements("Name"), ["veil"]);

    server.signed("PUT", "/to-folder/file").send("x").expect_error(404, "NoSuchBucket");
    server.signed("PUT", "/veil/to-folder/file").send("x").expect_error(400, "InvalidRequest");
    server.put("/veil/to-file", "replaces the link, not what it points to");
    assert_eq!(fs::read_to_string(home.path("outside/file")).unwrap(), "private");
}

#[test]
fn the_page_is_served_beside_the_s3_buckets() {
    let server = with_page();
    for (path, body, content_type) in [
        ("/", "<p>page", "text/html; charset=utf-8"),
        ("/?db=notes", "<p>page", "text/html; charset=utf-8"),
        ("/assets/app.js", "app", "text/javascript; charset=utf-8"),
        ("/veil.wasm", "wasm", "application/wasm"),
    ] {
        let reply = server.get(path).expect(200);
        assert_eq!((&*reply.text(), reply.header("content-type")), (body, content_type));
        assert_eq!(reply.header("content-security-policy"), "frame-ancestors 'none'");
        assert_eq!(reply.header("x-content-type-options"), "nosniff");
        assert_eq!(reply.header("cache-control"), "no-cache");
    }
    assert_eq!(server.signed("GET", "/").send("").elements("Name"), ["veil"]);

    fs::remove_dir_all(server.home.path("www")).unwrap();
    server.home.write("www/index.html", "rebuilt");
    assert_eq!(server.get("/").text(), "rebuilt");
    assert_eq!(server.home.start(&["--www", "www", "--private"]).get("/").text(), "rebuilt");
}

#[test]
fn an_upload_neither_runs_nor_replaces_the_page() {
    let server = with_page();
    let put = server.signed("PUT", "/veil/index.html").header("content-type", "text/html");
    put.send("<script></script>").expect(200);
    let overridden = server.signed("GET", "/veil/index.html?response-content-type=text/html");
    for reply in [server.get("/veil/index.html"), overridden.send("")] {
        assert_eq!(reply.header("content-type"), "application/octet-stream");
        assert_eq!(reply.header("x-content-type-options"), "nosniff");
        assert_eq!(reply.expect(200).header("content-security-policy"), "sandbox");
    }
    server.signed("PUT", "/assets").send("").expect(200);
    server.put("/assets/app.js", "uploaded");
    assert_eq!(server.get("/assets/app.js").text(), "app");
}
