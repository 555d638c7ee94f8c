//! Walks the nodes of an expression, for the questions that a planner asks about it.

use super::compare::{Comparison, Mode};
use super::condition::Condition;
use super::numeric::{Binary, Numeric, Unary};
use super::path::Path;
use super::source::Source;
use super::text::{Call, Text};

/// What a walk reports.
pub(super) enum Reference<'a> {
    /// The index of a column that is read.
    Column(&'a mut usize),
    /// A node that can fail for some row.
    Fallible,
    /// A place that may need a number or a time.
    Source(&'a mut Source),
    /// A path into JSON, which can fail too, and reports whether any row had it.
    Path,
    Regex,
    /// This many buffers that grow with the record.
    Buffers(usize),
}

type Visitor<'v> = &'v mut dyn FnMut(Reference<'_>);

impl Text {
    pub fn visit(&mut self, see: Visitor<'_>) {
        match self {
            Text::Column(column) => see(Reference::Column(column)),
            Text::Literal(..) => {}
            Text::Number(numeric, _) => numeric.visit(see),
            Text::Truth(condition) => condition.visit(see),
            Text::Path(path) => {
                path.of.visit(see);
                see(Reference::Buffers(Path::BUFFERS));
                see(Reference::Path);
            }
            Text::Call(call) => call.visit(see),
        }
    }

    /// Walks a text that `source` reads as a number, a time or an address.
    fn visit_as_read(&mut self, source: &mut Source, see: Visitor<'_>) {
        see(Reference::Source(source));
        see(Reference::Fallible);
        self.visit(see);
    }
}

impl Call {
    fn visit(&mut self, see: Visitor<'_>) {
        if self.has_buffer() {
            // A value can outgrow the record limit.
            see(Reference::Buffers(1));
            see(Reference::Fallible);
        }
        match self {
            Call::If { condition, then, otherwise } => {
                condition.visit(see);
                then.visit(see);
                otherwise.visit(see);
            }
            Call::Coalesce(texts) | Call::Concat(texts, _) => {
                texts.iter_mut().for_each(|text| text.visit(see));
            }
            Call::Trim(text)
            | Call::UrlHost(text)
            | Call::UrlPath(text)
            | Call::UrlDecode(text, _)
            | Call::Form(_, text, _) => text.visit(see),
            Call::Substr { text, from, len } => {
                text.visit(see);
                len.iter_mut().chain([from]).for_each(|number| number.visit(see));
            }
            Call::Extract { text, .. } | Call::Substitute(text, ..) => {
                see(Reference::Regex);
                text.visit(see);
            }
            Call::Replace { text, from, to, .. } => {
                [text, from, to].into_iter().for_each(|text| text.visit(see));
            }
            Call::SplitPart { text, separator, place } => {
                text.visit(see);
                separator.visit(see);
                place.visit(see);
            }
            Call::UrlParam { url, name, .. } => {
                url.visit(see);
                name.visit(see);
            }
            Call::Extreme(extreme) => {
                for (_, operand) in &mut extreme.operands {
                    operand.text.visit_as_read(&mut operand.source, see);
                }
            }
            Call::Time(call) => call.time.visit_as_read(&mut call.source, see),
        }
    }
}

impl Numeric {
    fn visit(&mut self, see: Visitor<'_>) {
        match self {
            Numeric::Constant(_) => {}
            Numeric::Read(source, text) | Numeric::TimePart(_, source, text) => {
                text.visit_as_read(source, see)
            }
            Numeric::Difference(difference) => {
                difference.0.iter_mut().for_each(|(source, text)| text.visit_as_read(source, see));
            }
            Numeric::Count(condition) => condition.visit(see),
            Numeric::Len(text) => text.visit(see),
            Numeric::ArrayLen(text, _) => {
                see(Reference::Buffers(1));
                text.visit(see);
            }
            Numeric::Unary(function, operand) => {
                if *function != Unary::Abs {
                    see(Reference::Fallible);
                }
                operand.visit(see);
            }
            Numeric::Binary(function, operands) => {
                if *function == Binary::Power {
                    see(Reference::Fallible);
                }
                operands.iter_mut().for_each(|it| it.visit(see));
            }
            Numeric::Chain(first, rest) => {
                // A division can overflow.
                see(Reference::Fallible);
                first.visit(see);
                rest.iter_mut().for_each(|(_, operand)| operand.visit(see));
            }
        }
    }
}

impl Condition {
    fn visit(&mut self, see: Visitor<'_>) {
        match self {
            Condition::Read(_, text) => {
                see(Reference::Fallible);
                text.visit(see);
            }
            Condition::Not(condition) => condition.visit(see),
            Condition::All(conditions) | Condition::Any(conditions) => {
                conditions.iter_mut().for_each(|condition| condition.visit(see));
            }
            Condition::Compare(comparison) => {
                let Comparison { subject, others, .. } = &mut **comparison;
                see(Reference::Source(&mut subject.source));
                subject.text.visit(see);
                for (_, mode, other) in others {
                    if *mode != Mode::Textual {
                        see(Reference::Fallible);
                    }
                    see(Reference::Source(&mut other.source));
                    other.text.visit(see);
                }
            }
            Condition::Matches(text, _) => {
                see(Reference::Regex);
                text.visit(see);
            }
            Condition::InNetwork(source, text, _) => text.visit_as_read(source, see),
            Condition::Holds(_, text, part) => {
                text.visit(see);
                part.visit(see);
            }
        }
    }
}
