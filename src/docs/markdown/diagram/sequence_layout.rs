//! Moves the texts that the library lays over each other in a sequence diagram.

use super::sequence::SPACER_STYLE;
use mermaid_rs_renderer::layout::{DiagramData, SequenceFrameLayout, SequenceNumberLayout};
use mermaid_rs_renderer::{EdgeLayout, Layout};

const GAP: f32 = 8.0;

/// Returns how far the drawing now reaches above its top.
pub(super) fn mend(layout: &mut Layout) -> f32 {
    let DiagramData::Sequence(sequence) = &mut layout.diagram else {
        return 0.0;
    };
    for edge in &mut layout.edges {
        // Without a place of its own, a label is drawn just above its arrow.
        if edge.from != edge.to {
            edge.label_anchor = None;
        }
    }
    remove_spacers(&mut layout.edges, &mut sequence.numbers);
    for frame in &mut sequence.frames {
        widen_for_labels(frame);
        layout.width = layout.width.max(frame.x + frame.width);
    }

    // The title of a box would be behind its participants.
    let titles = sequence.boxes.iter().filter_map(|area| area.label.as_ref());
    let room = titles.fold(0.0, |room, title| f32::max(room, title.height + 2.0 * GAP));
    for area in &mut sequence.boxes {
        area.y -= room;
        area.height += room;
    }
    room
}

/// `numbers` is empty, or has one for each message.
fn remove_spacers(messages: &mut Vec<EdgeLayout>, numbers: &mut Vec<SequenceNumberLayout>) {
    let mut spacers_so_far = 0;
    let all_numbers = std::mem::take(numbers);
    for (mut number, message) in all_numbers.into_iter().zip(messages.iter()) {
        if message.style == SPACER_STYLE {
            spacers_so_far += 1;
        } else {
            number.value -= spacers_so_far;
            numbers.push(number);
        }
    }
    messages.retain(|message| message.style != SPACER_STYLE);
}

/// A frame around one participant is narrower than its keyword and its condition.
fn widen_for_labels(frame: &mut SequenceFrameLayout) {
    let (keyword_left, _, keyword_width, _) = frame.label_box;
    for label in &mut frame.section_labels {
        let half_width = label.text.width / 2.0;
        label.x = label.x.max(keyword_left + keyword_width + half_width);
        frame.width = frame.width.max(label.x + half_width + GAP - frame.x);
    }
}
