use std::fs::File;
use std::time::{Duration, SystemTime};

use crate::client::{Reply, Request};
use crate::harness::{Home, Server};

/// Returns the target for the upload's further requests.
fn begin(server: &Server) -> String {
    let reply = server.signed("POST", "/veil/big?uploads").send("").expect(200);
    format!("/veil/big?uploadId={}", reply.elements("UploadId")[0])
}

fn add(server: &Server, upload: &str, number: i32, body: &str) -> (i32, String) {
    (number, server.put(&format!("{upload}&partNumber={number}"), body))
}

fn complete(request: Request, parts: &[&(i32, String)]) -> Reply {
    let mut xml = String::from("<CompleteMultipartUpload>");
    for (number, etag) in parts {
        xml += &format!("<Part><PartNumber>{number}</PartNumber><ETag>{etag}</ETag></Part>");
    }
    request.send(xml + "</CompleteMultipartUpload>")
}

#[test]
fn parts_survive_a_restart_and_appear_only_as_a_whole() {
    let home = Home::new();
    let server = home.start(&[]);
    let old = server.put("/veil/big", "old");
    let upload = begin(&server);
    let last = add(&server, &upload, 7, "last");
    let replaced = add(&server, &upload, 2, "wrong ");
    drop(server);

    let server = home.start(&[]);
    let first = add(&server, &upload, 2, "first ");
    let post = || server.signed("POST", &upload);
    complete(post(), &[]).expect_error(400, "MalformedXML");
    complete(post(), &[&last, &first]).expect_error(400, "InvalidPartOrder");
    complete(post(), &[&replaced, &last]).expect_error(400, "InvalidPart");
    complete(post().header("if-none-match", "*"), &[&first, &last]).expect(412);
    assert_eq!(server.names(), ["big"]);
    assert_eq!(server.get("/veil/big").text(), "old");

    complete(post().header("if-match", &old), &[&first, &last]).expect(200);
    assert_eq!(server.get("/veil/big").text(), "first last");
    assert_eq!(home.drafts(), []);
}

#[test]
fn an_upload_is_bound_to_its_object_and_to_the_size_limit() {
    let server = Server::start(&["--max-object-bytes", "10"]);
    let upload = begin(&server);
    let put = |target: String| server.signed("PUT", &target).send("x");
    put(upload.replace("big", "other") + "&partNumber=1").expect_error(404, "NoSuchUpload");
    put("/veil/big?uploadId=./..&partNumber=1".into()).expect_error(404, "NoSuchUpload");
    put(format!("{upload}&partNumber=10001")).expect_error(400, "InvalidArgument");

    let parts = [&add(&server, &upload, 1, "123456"), &add(&server, &upload, 2, "123456")];
    complete(server.signed("POST", &upload), &parts).expect_error(400, "EntityTooLarge");
    server.signed("DELETE", &upload).send("").expect(204);
    put(format!("{upload}&partNumber=1")).expect_error(404, "NoSuchUpload");
    assert_eq!(server.home.drafts(), []);
}

#[test]
fn an_upload_left_idle_for_a_day_is_removed() {
    let server = Server::start(&[]);
    let upload = begin(&server);
    add(&server, &upload, 1, "part");
    let id = upload.split_once('=').unwrap().1;
    let folder = File::open(server.home.path(&format!("data/veil/.uploads/.{id}"))).unwrap();
    folder.set_modified(SystemTime::now() - Duration::from_secs(25 * 3600)).unwrap();
    assert_eq!(server.home.start(&[]).home.drafts(), []);
}
