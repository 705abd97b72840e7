//! An HTTP client that sends exactly what it is given, and can stop half-way.

use std::io::{self, Read, Write};
use std::net::TcpStream;

use jiff::Timestamp;
use rusty_s3::Method;

use crate::harness::{ID, PATIENCE, SECRET, Server};

pub struct Request<'a> {
    server: &'a Server,
    method: &'a str,
    pub target: String,
    headers: String,
}

impl Server {
    pub fn unsigned<'a>(&'a self, method: &'a str, target: &str) -> Request<'a> {
        Request { server: self, method, target: target.to_owned(), headers: String::new() }
    }

    pub fn signed<'a>(&'a self, method: &'a str, target: &str) -> Request<'a> {
        self.unsigned(method, target).sign(ID, SECRET, Timestamp::now())
    }

    pub fn get(&self, target: &str) -> Reply {
        self.unsigned("GET", target).send("")
    }

    /// Must succeed. Returns the ETag.
    #[track_caller]
    pub fn put(&self, target: &str, body: impl AsRef<[u8]>) -> String {
        self.signed("PUT", target).send(body).expect(200).header("etag").to_owned()
    }

    /// The names on the first page of the S3 bucket `veil`.
    pub fn names(&self) -> Vec<String> {
        self.signed("GET", "/veil?list-type=2").send("").expect(200).elements("Key")
    }

    pub fn connect(&self) -> io::Result<TcpStream> {
        let socket = TcpStream::connect(&self.address)?;
        socket.set_read_timeout(Some(PATIENCE))?;
        socket.set_nodelay(true)?;
        Ok(socket)
    }
}

impl Request<'_> {
    /// Signs in the query string, for ten minutes from `time`.
    pub fn sign(mut self, id: &str, secret: &str, time: Timestamp) -> Self {
        let (path, query) = self.target.split_once('?').unwrap_or((&self.target, ""));
        let pairs = query.split('&').filter(|pair| !pair.is_empty());
        let mut pairs: Vec<_> = pairs.map(|it| it.split_once('=').unwrap_or((it, ""))).collect();
        pairs.sort();
        let method = match self.method {
            "GET" => Method::Get,
            "HEAD" => Method::Head,
            "PUT" => Method::Put,
            "POST" => Method::Post,
            _ => Method::Delete,
        };
        let url = format!("http://{}{path}", self.server.address).parse().unwrap();
        let (query, headers) = (pairs.into_iter(), [].into_iter());
        let url = rusty_s3::signing::sign(
            &time, method, url, id, secret, None, "auto", 600, query, headers,
        );
        self.target = format!("{}?{}", url.path(), url.query().unwrap());
        self
    }

    pub fn header(mut self, name: &str, value: &str) -> Self {
        self.headers += &format!("{name}: {value}\r\n");
        self
    }

    /// Sends the head only. Without a length, the body is chunked.
    pub fn begin(self, length: Option<usize>) -> io::Result<TcpStream> {
        let Self { server, method, target, headers } = match length {
            Some(length) => self.header("content-length", &length.to_string()),
            None => self.header("transfer-encoding", "chunked"),
        };
        let host = &server.address;
        let head = format!("{method} {target} HTTP/1.1\r\nhost: {host}\r\n{headers}");
        let mut socket = server.connect()?;
        socket.write_all(format!("{head}connection: close\r\n\r\n").as_bytes())?;
        Ok(socket)
    }

    pub fn try_send(self, body: &[u8]) -> io::Result<Reply> {
        let mut socket = self.begin(Some(body.len()))?;
        socket.write_all(body)?;
        Reply::read(socket)
    }

    #[track_caller]
    pub fn send(self, body: impl AsRef<[u8]>) -> Reply {
        self.try_send(body.as_ref()).unwrap()
    }
}

pub struct Reply {
    pub status: u16,
    head: String,
    pub body: Vec<u8>,
}

impl Reply {
    pub fn read(mut socket: TcpStream) -> io::Result<Self> {
        let mut bytes = Vec::new();
        socket.read_to_end(&mut bytes)?;
        let end = bytes.windows(4).position(|four| four == b"\r\n\r\n");
        let body = bytes.split_off(end.ok_or(io::ErrorKind::UnexpectedEof)? + 4);
        let head = String::from_utf8(bytes).unwrap();
        Ok(Self { status: head[9..12].parse().unwrap(), head, body })
    }

    /// Empty if missing.
    pub fn header(&self, name: &str) -> &str {
        let mut lines = self.head.lines();
        lines.find_map(|line| line.strip_prefix(name)?.strip_prefix(": ")).unwrap_or_default()
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    /// The contents of each XML element of that name.
    pub fn elements(&self, name: &str) -> Vec<String> {
        let (text, close) = (self.text(), format!("</{name}>"));
        let contents = |rest: &str| rest.split_once(&close).unwrap().0.to_owned();
        text.split(&format!("<{name}>")).skip(1).map(contents).collect()
    }

    #[track_caller]
    pub fn expect(self, status: u16) -> Self {
        assert_eq!(self.status, status, "{}{:.500}", self.head, self.text());
        self
    }

    #[track_caller]
    pub fn expect_error(self, status: u16, code: &str) -> Self {
        assert_eq!(self.elements("Code"), [code], "{}{:.500}", self.head, self.text());
        self.expect(status)
    }
}
