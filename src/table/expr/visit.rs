//! Walks the nodes of an expression, for the questions that a planner asks about it.

use super::compare::{Comparison, Mode};
use super::condition::Condition;
use super::numeric::Numeric;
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
            Call::Trim(text) | Call::Form(_, text, _) => text.visit(see),
            Call::Substr { text, from, len } => {
                text.visit(see);
                len.iter_mut().chain([from]).for_each(|number| number.visit(see));
            }
            Call::Extract { text, .. } => {
                see(Reference::Regex);
                text.visit(see);
            }
            Call::Replace { text, from, to, .. } => {
                [text, from, to].into_iter().for_each(|text| text.visit(see));
            }
            Call::Bucket { time, source, .. } => {
                see(Reference::Source(source));
                see(Reference::Fallible);
                time.visit(see);
            }
        }
    }
}

impl Numeric {
    fn visit(&mut self, see: Visitor<'_>) {
        match self {
            Numeric::Constant(_) => {}
            Numeric::Read(source, text) => {
                see(Reference::Source(source));
                see(Reference::Fallible);
                text.visit(see);
            }
            Numeric::Count(condition) => condition.visit(see),
            Numeric::Len(text) => text.visit(see),
            Numeric::Abs(operand) => operand.visit(see),
            Numeric::Round(operands) => operands.iter_mut().for_each(|it| it.visit(see)),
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
                for (mode, other) in others {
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
            Condition::Holds(_, text, part) => {
                text.visit(see);
                part.visit(see);
            }
        }
    }
}
