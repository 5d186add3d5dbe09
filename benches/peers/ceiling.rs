//! A server that does no work: it answers whatever arrives with the same bytes, in one read and one
//! write. Its rate is the most that the kernel and wrk allow any server on this machine.

use crate::synthetic::Result;
use mio::net::{TcpListener, TcpStream};
use mio::{Events, Interest, Poll, Token};
use std::io::{ErrorKind, Read, Write};

/// The benchmark runs itself with this, an address, and the file that holds the answer.
pub const COMMAND: &str = "answer-with";

const LISTENER: Token = Token(usize::MAX);

pub fn serve(address: &str, answer_file: &str) -> Result<()> {
    let answer = std::fs::read(answer_file)?;
    let mut listener = TcpListener::bind(address.parse()?)?;
    let mut poll = Poll::new()?;
    let registry = poll.registry().try_clone()?;
    registry.register(&mut listener, LISTENER, Interest::READABLE)?;

    let mut connections = Vec::new();
    let mut events = Events::with_capacity(64);
    let mut request = [0; 1024];
    loop {
        poll.poll(&mut events, None)?;
        for event in &events {
            if event.token() == LISTENER {
                while let Some(mut connection) = accept(&listener)? {
                    let token = Token(connections.len());
                    registry.register(&mut connection, token, Interest::READABLE)?;
                    connections.push(connection);
                }
                continue;
            }
            // wrk breaks its connections off at the end of a round, and reports any other failure.
            let connection = &mut connections[event.token().0];
            if let Ok(1..) = connection.read(&mut request) {
                let _wrk_has_gone = connection.write_all(&answer);
            }
        }
    }
}

fn accept(listener: &TcpListener) -> Result<Option<TcpStream>> {
    match listener.accept() {
        Ok((connection, _)) => {
            connection.set_nodelay(true)?;
            Ok(Some(connection))
        }
        Err(cause) if cause.kind() == ErrorKind::WouldBlock => Ok(None),
        Err(cause) => Err(cause.into()),
    }
}
