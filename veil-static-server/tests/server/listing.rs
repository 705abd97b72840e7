use std::collections::BTreeSet;
use std::fs;

use crate::harness::Server;

/// Follows the pages of either version to the end. Returns names and common prefixes together.
fn list_all(server: &Server, version: u8, query: &str, after: &str, limit: usize) -> Vec<String> {
    let (first, next, element) = match version {
        1 => ("marker", "marker", "NextMarker"),
        _ => ("list-type=2&start-after", "list-type=2&continuation-token", "NextContinuationToken"),
    };
    let decode = |name: &String| urlencoding::decode(name).unwrap().into_owned();
    let (mut all, mut position) = (Vec::new(), format!("{first}={after}"));
    loop {
        let target = format!("/veil?encoding-type=url&max-keys={limit}&{query}&{position}");
        let reply = server.signed("GET", &target).send("").expect(200);
        let prefixes = reply.elements("CommonPrefixes").into_iter();
        let prefixes = prefixes.map(|it| it.replace("<Prefix>", "").replace("</Prefix>", ""));
        let mut page: Vec<_> =
            prefixes.chain(reply.elements("Key")).map(|it| decode(&it)).collect();
        page.sort();
        let more = reply.elements("IsTruncated") == ["true"];
        assert!(if more { page.len() == limit } else { page.len() <= limit }, "{target}");
        all.extend(page);
        if !more {
            return all;
        }
        position = format!("{next}={}", decode(&reply.elements(element)[0]));
    }
}

#[test]
fn pages_match_a_sorted_set_of_the_names() {
    // `-`, `.` and `0` sort on either side of `/`.
    let names = [
        "a-b", "a.b", "a/b", "a/b-c/d", "a/c/d/e", "a/c/f", "a/c0", "a0", "b c+d", "b/<é>", "z/y-x",
    ];
    let server = Server::start(&[]);
    for name in names.iter().chain(&["a/.draft", ".hidden/file"]) {
        server.home.write(&format!("data/veil/{name}"), name);
    }
    fs::create_dir_all(server.home.path("data/veil/a/empty/too")).unwrap();

    for prefix in ["", "a", "a/", "a/c", "a/c/d/e", "a/.", "../", "none"] {
        for delimiter in ["", "/", "-", "c/"] {
            for (version, after, limit) in [(2, "", 1), (1, "", 2), (2, "a/c/d", 3), (1, "a/", 99)]
            {
                let roll_up = |name: &str| {
                    let rest = name.strip_prefix(prefix)?;
                    let found = rest.find(delimiter).filter(|_| !delimiter.is_empty());
                    let end = found.map_or(rest.len(), |start| start + delimiter.len());
                    Some([prefix, &rest[..end]].concat()).filter(|name| name.as_str() > after)
                };
                let expected: BTreeSet<_> = names.into_iter().filter_map(roll_up).collect();
                let query = format!("prefix={prefix}&delimiter={delimiter}");
                let listed = list_all(&server, version, &query, after, limit);
                assert_eq!(listed, Vec::from_iter(expected), "{query} after {after} by {limit}");
            }
        }
    }
}

#[test]
fn a_page_has_at_most_a_thousand_objects_with_size_and_etag() {
    let server = Server::start(&[]);
    for index in 0..1001 {
        server.home.write(&format!("data/veil/db/{index:04}"), "12345");
    }
    let list = |query| server.signed("GET", &format!("/veil?list-type=2&{query}")).send("");
    let page = list("max-keys=5000");
    assert_eq!(page.elements("Size"), ["5"; 1000]);
    assert_eq!(page.elements("IsTruncated"), ["true"]);
    let etag = page.elements("ETag")[0].replace("&quot;", "\"");
    assert_eq!(etag, server.get("/veil/db/0000").header("etag"));

    assert_eq!(list("max-keys=0").elements("KeyCount"), ["0"]);
    list("max-keys=-1").expect_error(400, "InvalidArgument");
    list("continuation-token=nonsense").expect_error(400, "InvalidArgument");
}
