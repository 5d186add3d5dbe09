//! What may follow a uid, as in `xref:Pump.Start?displayProperty=nameWithType#remarks`.

use crate::docs::paths::percent_decode;
use crate::protocol::{view_of, with_parameter};

/// The query and the fragment of a cross reference.
#[derive(Default)]
pub(super) struct XrefOptions<'a> {
    /// The version, in lower case.
    pub view: Option<String>,
    /// The link's text.
    pub text: Option<String>,
    /// The key of the target's property that is the link's text.
    pub display_property: Option<String>,
    /// The text if the uid is unknown.
    pub alt: Option<String>,
    /// Each `name=value` that is meant for the target, as it was written.
    others: Vec<&'a str>,
    /// With its `#`, or empty.
    fragment: &'a str,
}

impl<'a> XrefOptions<'a> {
    pub fn parse(suffix: &'a str) -> Self {
        let (query, fragment) = suffix.split_at(suffix.find('#').unwrap_or(suffix.len()));
        let mut options = Self {
            view: view_of(suffix).map(str::to_lowercase),
            fragment,
            ..Self::default()
        };
        for parameter in query.trim_start_matches('?').split('&') {
            let (name, value) = parameter.split_once('=').unwrap_or((parameter, ""));
            let value = percent_decode(&value.replace('+', " ")).into_owned();
            let value = (!value.is_empty()).then_some(value);
            match name.to_ascii_lowercase().as_str() {
                "" | "view" => {}
                "text" => options.text = value,
                "displayproperty" => options.display_property = value,
                "alt" => options.alt = value,
                _ => options.others.push(parameter),
            }
        }
        options
    }

    /// `url` with the parameters and the fragment that are meant for the target.
    pub fn add_to(&self, url: &str) -> String {
        let (start, own_fragment) = url.split_at(url.find('#').unwrap_or(url.len()));
        let mut url = start.to_owned();
        for parameter in &self.others {
            url.push(if url.contains('?') { '&' } else { '?' });
            url.push_str(parameter);
        }
        if let Some(view) = &self.view {
            url = with_parameter(&url, "&", "view", view);
        }
        if self.fragment.is_empty() {
            url + own_fragment
        } else {
            url + self.fragment
        }
    }
}
