//! The parts of the fuzz target `figures`, which need this module's inner parsers.

use super::code::CodeOptions;
use super::diagram::DiagramDrawer;
use super::math;

pub(crate) fn diagram(code: &str) {
    if let Ok(diagram) = DiagramDrawer::default().draw(code) {
        assert_runs_nothing(&diagram.svg);
    }
}

pub(crate) fn formulas(text: &str) {
    let mut formulas = math::formulas_in_markdown(text);
    formulas.extend(math::formulas_in_text(text));
    formulas.extend(math::formulas_with_mathjax(text));
    let mut macros = math::Macros::default();
    for formula in formulas {
        assert!(text.get(formula.range).is_some());
        if let Ok(latex) = macros.expand(&formula.latex)
            && let Ok(Ok(mathml)) = math::to_mathml(&latex, formula.mode)
        {
            assert_runs_nothing(&mathml);
        }
    }
}

/// The first line is what follows the backticks.
pub(crate) fn code_fence(text: &str) {
    let (info, code) = text.split_once('\n').unwrap_or((text, ""));
    CodeOptions::from_fence(info).faults(code);
}

fn assert_runs_nothing(markup: &str) {
    for token in html5gum::Tokenizer::new(markup).flatten() {
        let html5gum::Token::StartTag(tag) = token else {
            continue;
        };
        assert_ne!(tag.name.as_slice(), b"script", "{markup}");
        for name in tag.attributes.keys() {
            assert!(!name.starts_with(b"on"), "{markup}");
        }
    }
}
