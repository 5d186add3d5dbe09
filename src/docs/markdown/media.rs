//! Video, audio, sets of images, and frames from the hosts that the config allows.

use super::writer::PageWriter;
use crate::docs::parsed_page::LinkKind;
use crate::docs::paths::{is_one_of, split_suffix};
use reqwest::Url;

const VIDEO_EXTENSIONS: [&str; 5] = ["m4v", "mov", "mp4", "ogv", "webm"];
const AUDIO_EXTENSIONS: [&str; 8] = ["aac", "flac", "m4a", "mp3", "oga", "ogg", "opus", "wav"];

/// A player needs its scripts and its own storage. It may not navigate the page, or submit forms.
const FRAME_ATTRIBUTES: &str = " sandbox=\"allow-scripts allow-same-origin allow-popups \
    allow-presentation\" allow=\"fullscreen; picture-in-picture; encrypted-media\" \
    referrerpolicy=\"strict-origin-when-cross-origin\" loading=\"lazy\"";

/// The element that plays a file, by its extension.
pub(super) fn player_for(source: &str) -> Option<&'static str> {
    let (path, _) = split_suffix(source.trim());
    let (_, extension) = path.rsplit_once('.')?;
    if is_one_of(extension, &VIDEO_EXTENSIONS) {
        Some("video")
    } else if is_one_of(extension, &AUDIO_EXTENSIONS) {
        Some("audio")
    } else {
        None
    }
}

impl PageWriter<'_> {
    /// Writes an image, or a player if `source` is a video or a sound.
    pub fn image_or_player(&mut self, source: &str, alt: &str, attributes: &[(&str, &str)]) {
        let Some(player) = player_for(source) else {
            self.image(source, alt, attributes);
            return;
        };
        self.note_content();
        self.body
            .html()
            .extend(["<", player, " controls preload=\"metadata\""]);
        self.body.attribute("aria-label", alt);
        for (name, value) in attributes {
            self.body.attribute(name, value);
        }
        self.link_placeholder(LinkKind::Image, source);
        self.body.raw(">");
        self.body.text(alt);
        self.body.html().extend(["</", player, ">"]);
    }

    /// `[!VIDEO]` plays a file of the site, and frames a page of an allowed host. Any other is a
    /// link, so that no reader is made known to a host that the config does not name.
    pub fn video(&mut self, url: &str) {
        let is_local_file = player_for(url).is_some() && !url.contains("//");
        if is_local_file {
            self.open("<p>", "</p>\n");
            self.image_or_player(url, "", &[]);
        } else if let Some(url) = self.allowed_frame(url) {
            self.open("<p>", "</p>\n");
            self.frame(&url, "Video", &[]);
        } else {
            self.open("<p class=\"video\">", "</p>\n");
            self.text_link(url, "Watch the video");
        }
        self.close();
    }

    /// The URL as a browser would read it, if it is https and the config names its host.
    pub fn allowed_frame(&self, written: &str) -> Option<Url> {
        let written = written.trim();
        let scheme = if written.starts_with("//") {
            "https:"
        } else {
            ""
        };
        let url = Url::parse(&format!("{scheme}{written}")).ok()?;
        // With the user name and the port, if there are any.
        let authority = url.authority();
        let is_named = self
            .page
            .docset
            .frame_hosts
            .iter()
            .any(|host| host == authority);
        (url.scheme() == "https" && is_named).then_some(url)
    }

    /// `attributes` are further names and values of the tag.
    pub fn frame(&mut self, url: &Url, title: &str, attributes: &[(&str, &str)]) {
        self.note_content();
        self.body.raw("<iframe");
        self.body.attribute("src", url.as_str());
        self.body.attribute("title", title);
        for (name, value) in attributes {
            self.body.attribute(name, value);
        }
        self.body.html().extend([FRAME_ATTRIBUTES, "></iframe>"]);
    }

    pub fn poster_attribute(&mut self, source: &str) {
        self.body.raw(" poster=\"");
        self.link_placeholder(LinkKind::ImageUrl, source);
        self.body.raw("\"");
    }

    /// Writes a list such as `a.png 1x, b.png 2x`, with a placeholder for each URL.
    pub fn srcset_attribute(&mut self, list: &str) {
        self.body.raw(" srcset=\"");
        let mut rest = list;
        let mut separator = "";
        while let Some(candidate) = next_candidate(&mut rest) {
            self.body.raw(separator);
            self.link_placeholder(LinkKind::ImageUrl, candidate.url);
            if !candidate.size.is_empty() {
                self.body.raw(" ");
                self.body.text(candidate.size);
            }
            separator = ", ";
        }
        self.body.raw("\"");
    }
}

/// One image of a `srcset`.
struct Candidate<'a> {
    url: &'a str,
    size: &'a str,
}

/// A URL runs to the next space, and so may hold commas.
fn next_candidate<'a>(rest: &mut &'a str) -> Option<Candidate<'a>> {
    let is_space = |c: char| c.is_ascii_whitespace();
    let text = rest.trim_start_matches(|c| is_space(c) || c == ',');
    if text.is_empty() {
        return None;
    }
    let (url, after_url) = text.split_once(is_space).unwrap_or((text, ""));
    let (size, after_size) = if url.ends_with(',') {
        ("", after_url)
    } else {
        after_url.split_once(',').unwrap_or((after_url, ""))
    };
    *rest = after_size;
    Some(Candidate {
        url: url.trim_end_matches(','),
        size: size.trim(),
    })
}
