//! A notice as plain-text e-mail, over SMTP.

use super::notice::Notice;
use crate::error::{Error, ErrorKind, Printable, Result};
use lettre::message::Mailbox;
use lettre::message::header::ContentType;
use lettre::transport::smtp::authentication::Credentials;
use lettre::transport::smtp::client::{Tls, TlsParameters};
use lettre::transport::smtp::extension::ClientId;
use lettre::transport::smtp::{SMTP_PORT, SUBMISSION_PORT, SUBMISSIONS_PORT};
use lettre::{Address, Message, SmtpTransport, Transport};
use percent_encoding::percent_decode_str;
use reqwest::Url;
use std::net::IpAddr;
use std::time::Duration;

const TIMEOUT: Duration = Duration::from_secs(20);

/// Sends e-mail through the operator's mail server.
pub(super) struct Mailer {
    transport: SmtpTransport,
    from: Mailbox,
}

impl Mailer {
    pub fn new(url: &str, from: Option<&str>) -> Result<Self> {
        let server = MailServer::parse(url)?;
        let Some(Ok(from)) = from.map(|from| from.trim().parse::<Mailbox>()) else {
            let message = "e-mail needs a sender's address, such as docs@example.com";
            return Err(Error::new(ErrorKind::Config, message)
                .with_hint("set BRANCHLINE_MAIL_FROM, or mail_from under [notify]"));
        };
        let mut transport = SmtpTransport::builder_dangerous(&server.host)
            .port(server.port)
            .tls(server.tls()?)
            .timeout(Some(TIMEOUT));
        let greeting = server.greeting.unwrap_or_else(|| own_name(&from.email));
        transport = transport.hello_name(ClientId::Domain(greeting));
        if let Some(credentials) = server.credentials {
            transport = transport.credentials(credentials);
        }
        Ok(Self {
            transport: transport.build(),
            from,
        })
    }

    /// Fails if the author has no address that mail can go to.
    pub fn compose(&self, notice: &Notice, author: &str) -> Result<Message> {
        let to: Address = match author.parse() {
            Ok(address) if !author.contains("noreply") => address,
            _ => {
                let message = format!("its author's address, {author:?}, takes none");
                return Err(Error::new(ErrorKind::Invalid, message));
            }
        };
        let headline = format!("{} {}", notice.outcome(), notice.topic());
        let mut lines = vec![format!("{headline}: {}", notice.subject)];
        lines.extend(notice.details());
        lines.extend(notice.url.clone());
        Message::builder()
            .from(self.from.clone())
            .to(Mailbox::new(None, to))
            .subject(Printable(&headline).to_string())
            .message_id(None)
            .header(ContentType::TEXT_PLAIN)
            .body(lines.join("\n"))
            .map_err(|cause| Error::new(ErrorKind::Invalid, "cannot compose it").because(cause))
    }

    /// Makes one attempt. A failure that may pass has the kind `Unavailable`.
    pub fn send(&self, message: &Message) -> Result<()> {
        let Err(cause) = self.transport.send(message) else {
            return Ok(());
        };
        let text = format!("cannot send e-mail: {cause}");
        if cause.is_client() {
            // The server lacks something that we need, most often STARTTLS.
            let hint = "a password is only sent over TLS, unless the server is on this machine; \
                        try smtps://, or port 587";
            Err(Error::new(ErrorKind::Protocol, text).with_hint(hint))
        } else if cause.is_permanent() {
            Err(Error::new(ErrorKind::Protocol, text))
        } else {
            Err(Error::new(ErrorKind::Unavailable, text))
        }
    }
}

/// The name to give in `EHLO`. Relays such as Google's want a real domain, which a container's or a
/// laptop's host name is not. The sender's domain then stands in for it.
fn own_name(sender: &Address) -> String {
    if let ClientId::Domain(host) = ClientId::default()
        && host.contains('.')
        && !host.starts_with("localhost")
        && !host.ends_with(".local")
        && !host.ends_with(".localdomain")
    {
        return host;
    }
    sender.domain().into()
}

/// When the connection to a mail server is encrypted.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Encryption {
    FromTheStart,
    StartTlsRequired,
    StartTlsIfOffered,
    /// Many relays have a self-signed certificate. With no password at stake, encrypting to one is
    /// still better than clear text.
    StartTlsIfOfferedWithAnyCertificate,
    Never,
}

/// What an SMTP URL says.
pub(super) struct MailServer {
    host: String,
    port: u16,
    encryption: Encryption,
    credentials: Option<Credentials>,
    /// The URL's path: the name to give in `EHLO`.
    greeting: Option<String>,
}

impl MailServer {
    /// Errors never quote the URL, which may hold a password.
    pub fn parse(text: &str) -> Result<Self> {
        let url = Url::parse(text.trim()).map_err(|cause| unusable_url(&cause.to_string()))?;
        let Some(host) = url.host_str() else {
            return Err(unusable_url("it has no host"));
        };
        let host = host.trim_matches(['[', ']']);
        let decode = |part| percent_decode_str(part).decode_utf8_lossy().into_owned();
        let credentials = url
            .password()
            .map(|password| Credentials::new(decode(url.username()), decode(password)));
        let has_password = credentials.is_some();
        let password_leaves_machine = has_password && !is_loopback(host);

        let tls = url.query_pairs().find(|(key, _)| key == "tls");
        let tls = tls.as_ref().map(|(_, value)| value.as_ref());
        let encryption = match (url.scheme(), tls) {
            ("smtps", _) => Encryption::FromTheStart,
            ("smtp", Some("none")) if password_leaves_machine => {
                return Err(unusable_url("it would send its password in clear"));
            }
            ("smtp", Some("none")) => Encryption::Never,
            ("smtp", Some("required")) => Encryption::StartTlsRequired,
            ("smtp", None | Some("opportunistic")) if password_leaves_machine => {
                Encryption::StartTlsRequired
            }
            ("smtp", None) if !has_password => Encryption::StartTlsIfOfferedWithAnyCertificate,
            ("smtp", None | Some("opportunistic")) => Encryption::StartTlsIfOffered,
            ("smtp", Some(_)) => {
                return Err(unusable_url("tls must be required, opportunistic or none"));
            }
            _ => return Err(unusable_url("it must begin with smtp:// or smtps://")),
        };
        let default_port = match (url.scheme(), tls) {
            ("smtps", _) => SUBMISSIONS_PORT,
            (_, None | Some("none")) => SMTP_PORT,
            _ => SUBMISSION_PORT,
        };
        let greeting = url.path().trim_matches('/');
        Ok(Self {
            host: host.into(),
            port: url.port().unwrap_or(default_port),
            encryption,
            credentials,
            greeting: (!greeting.is_empty()).then(|| greeting.into()),
        })
    }

    fn tls(&self) -> Result<Tls> {
        let mode = match self.encryption {
            Encryption::Never => return Ok(Tls::None),
            Encryption::FromTheStart => Tls::Wrapper,
            Encryption::StartTlsRequired => Tls::Required,
            Encryption::StartTlsIfOffered | Encryption::StartTlsIfOfferedWithAnyCertificate => {
                Tls::Opportunistic
            }
        };
        let takes_any_certificate =
            self.encryption == Encryption::StartTlsIfOfferedWithAnyCertificate;
        let parameters = TlsParameters::builder(self.host.clone())
            .dangerous_accept_invalid_certs(takes_any_certificate)
            .build()
            .map_err(|cause| {
                let hint = "install the system's CA certificates, or set SSL_CERT_FILE";
                Error::new(ErrorKind::Config, "cannot set up TLS for e-mail")
                    .because(cause)
                    .with_hint(hint)
            })?;
        Ok(mode(parameters))
    }
}

fn is_loopback(host: &str) -> bool {
    let is_loopback_address = host.parse::<IpAddr>().is_ok_and(|ip| ip.is_loopback());
    is_loopback_address || host.eq_ignore_ascii_case("localhost")
}

fn unusable_url(reason: &str) -> Error {
    let message = format!("the SMTP URL cannot be used: {reason}");
    let hint = "write smtps://user:password@host, smtp://user:password@host:587 or smtp://host; \
                in a password, write # as %23, / as %2F and ? as %3F";
    Error::new(ErrorKind::Config, message).with_hint(hint)
}

#[cfg(test)]
mod tests {
    use super::Encryption::*;
    use super::*;

    #[test]
    fn a_url_decides_the_port_and_the_encryption() {
        for (url, port, encryption) in [
            ("smtps://u:p@mail.example", 465, FromTheStart),
            ("smtp://u:p@mail.example:587", 587, StartTlsRequired),
            (
                "smtp://u:p@mail.example?tls=opportunistic",
                587,
                StartTlsRequired,
            ),
            ("smtp://mail.example?tls=required", 587, StartTlsRequired),
            (
                "smtp://mail.example",
                25,
                StartTlsIfOfferedWithAnyCertificate,
            ),
            ("smtp://u:p@[::1]:2525", 2525, StartTlsIfOffered),
            ("smtp://u:p@localhost?tls=none", 25, Never),
        ] {
            let server = MailServer::parse(url).unwrap();
            assert_eq!(server.port, port, "{url}");
            assert_eq!(server.encryption, encryption, "{url}");
        }
        assert!(MailServer::parse("smtp://u:p@mail.example?tls=none").is_err());
    }
}
