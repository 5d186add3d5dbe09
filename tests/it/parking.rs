//! Requests that wait for news give up their connection's buffers, and nobody can tell.

use crate::fixture::*;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

fn site() -> (Repo, Server) {
    let repo = Repo::with(&[("a.txt", "the file")]);
    let server = Server::start(&repo);
    (repo, server)
}

fn poll(repo: &Repo, seconds: u32) -> String {
    let since = repo.head();
    format!("GET /updates.api?since={since}&wait={seconds} HTTP/1.1\r\nHost: a\r\n\r\n")
}

fn connect_and_send(server: &Server, text: &str) -> TcpStream {
    let mut stream = TcpStream::connect(&server.address).unwrap();
    stream.write_all(text.as_bytes()).unwrap();
    stream
}

fn anonymous_bytes(server: &Server) -> usize {
    let status = std::fs::read_to_string(format!("/proc/{}/status", server.pid())).unwrap();
    let kibibytes: usize = between(&status, "RssAnon:", "kB").trim().parse().unwrap();
    kibibytes * 1024
}

#[test]
fn each_wait_on_one_connection_has_its_own_time() {
    let (repo, server) = site();
    let mut stream = TcpStream::connect(&server.address).unwrap();
    for _ in 0..2 {
        let began = Instant::now();
        stream.write_all(poll(&repo, 1).as_bytes()).unwrap();
        let answer = Response::read(stream.try_clone().unwrap(), false).unwrap();
        assert!(Feed::of(&answer).paths().is_empty());
        assert!(began.elapsed() >= Duration::from_secs(1));
    }
}

#[test]
fn a_request_behind_a_waiting_one_is_answered_after_it() {
    const LAST: &str = "GET /a.txt HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n";
    let (repo, server) = site();
    let mut streams = Vec::new();
    for cut in [0, 1, LAST.len() - 1, LAST.len()] {
        let (at_once, later) = LAST.split_at(cut);
        let stream = connect_and_send(&server, &(poll(&repo, 1) + at_once));
        streams.push((stream, later));
    }
    // By the time that this is answered, the others have been read.
    server.get("/a.txt");
    for (mut stream, later) in streams {
        stream.write_all(later.as_bytes()).unwrap();
        let mut answers = String::new();
        stream.read_to_string(&mut answers).unwrap();
        assert_eq!(answers.matches("HTTP/1.1 200").count(), 2, "{answers}");
        assert!(answers.contains("$latest") && answers.ends_with("the file"));
    }
}

#[test]
fn a_waiting_client_takes_less_than_ten_kilobytes() {
    const CLIENTS: usize = 800;
    let repo = Repo::with(&[("a.txt", "the file")]);
    let server = Server::with(&repo.path, &["--workers", "1"]);
    server.feed(&format!("since={}&wait=1", repo.head()));
    let before = anonymous_bytes(&server);

    let request = poll(&repo, 60);
    let mut streams = Vec::new();
    for _ in 0..CLIENTS {
        streams.push(connect_and_send(&server, &request));
    }
    server.get("/a.txt");
    let each = anonymous_bytes(&server).saturating_sub(before) / CLIENTS;
    assert!(each < 10_000, "{each} bytes");

    repo.write("b.txt", "news").commit("Second");
    for stream in streams {
        let answer = Response::read(stream, false).unwrap();
        assert_eq!(Feed::of(&answer).paths(), ["b.txt"]);
    }
}

/// The limits that HTTP/2 needs are set up with TLS.
#[test]
fn http_2_is_not_spoken_without_tls() {
    let (_repo, server) = site();
    let stream = connect_and_send(&server, "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n");
    assert!(Response::read(stream, false).unwrap().status >= 400);
}
