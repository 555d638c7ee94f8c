//! The nodes that give a number, or nothing if an operand is empty.

use super::condition::Condition;
use super::source::Source;
use super::text::Text;
use super::{Input, strings};
use crate::error::{Error, Result};
use crate::value::{Decimal, write_float};

/// A number in a calculation. It is exact until it has been through a division.
#[derive(Clone, Debug)]
pub(super) enum Value {
    Exact(Decimal),
    /// Always finite.
    Float(f64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

#[derive(Clone, Debug)]
pub(super) enum Numeric {
    Constant(Value),
    Read(Box<Source>, Text),
    /// 1 if the condition holds, else 0.
    Count(Box<Condition>),
    Len(Text),
    Abs(Box<Numeric>),
    /// A number, and its decimal places.
    Round(Box<[Numeric; 2]>),
    /// Operations from left to right. As a list, a long sum makes no deep tree.
    Chain(Box<Numeric>, Vec<(Operator, Numeric)>),
}

impl Numeric {
    pub fn constant(integer: i64) -> Numeric {
        Numeric::Constant(Value::Exact(Decimal::new(integer, 0)))
    }

    pub fn eval(&mut self, input: Input<'_, '_>) -> Result<Option<Value>> {
        let exact = |count: usize| Some(Value::Exact(Decimal::new(count as u64, 0)));
        Ok(match self {
            Numeric::Constant(value) => Some(value.clone()),
            Numeric::Read(source, text) => {
                let field = text.eval(input)?;
                if field.bytes.is_empty() {
                    return Ok(None);
                }
                match Decimal::parse(field, &source.locale) {
                    Ok(number) => Some(Value::Exact(number)),
                    Err(failure) => source.excuse(failure, field.bytes, input).map(|()| None)?,
                }
            }
            Numeric::Count(condition) => exact(condition.test(input)?.into()),
            Numeric::Len(text) => exact(strings::len(text.eval(input)?.bytes)),
            Numeric::Abs(operand) => operand.eval(input)?.map(Value::abs),
            Numeric::Round(operands) => {
                let (value, places) = (operands[0].eval(input)?, operands[1].integer(input)?);
                value.zip(places).and_then(|(value, places)| value.round(places))
            }
            Numeric::Chain(first, rest) => {
                let mut result = first.eval(input)?;
                for (operator, operand) in rest {
                    result = match (result, operand.eval(input)?) {
                        (Some(a), Some(b)) => operator.apply(&a, &b)?,
                        _ => None,
                    };
                }
                result
            }
        })
    }

    /// The value as a place or a count, without its fraction.
    pub fn integer(&mut self, input: Input<'_, '_>) -> Result<Option<i64>> {
        Ok(self.eval(input)?.map(|value| value.to_float() as i64))
    }
}

impl Operator {
    /// Gives nothing for a division by zero.
    #[inline]
    fn apply(self, a: &Value, b: &Value) -> Result<Option<Value>> {
        let (Value::Exact(a), Value::Exact(b)) = (a, b) else {
            return self.apply_to_floats(a.to_float(), b.to_float());
        };
        Ok(match self {
            Operator::Add => Some(Value::Exact(a + b)),
            Operator::Subtract => Some(Value::Exact(a - b)),
            Operator::Multiply => Some(Value::Exact(a * b)),
            Operator::Divide => a.ratio(b).map(Value::finite).transpose()?,
            Operator::Remainder => a.remainder(b).map(Value::Exact),
        })
    }

    fn apply_to_floats(self, a: f64, b: f64) -> Result<Option<Value>> {
        let result = match self {
            Operator::Divide | Operator::Remainder if b == 0.0 => return Ok(None),
            Operator::Add => a + b,
            Operator::Subtract => a - b,
            Operator::Multiply => a * b,
            Operator::Divide => a / b,
            Operator::Remainder => a % b,
        };
        Value::finite(result).map(Some)
    }
}

impl Value {
    pub fn write(&self, out: &mut Vec<u8>) {
        match self {
            Value::Exact(exact) => exact.write(out),
            Value::Float(float) => write_float(*float, out),
        }
    }

    fn finite(float: f64) -> Result<Value> {
        let overflow = || Error::bad_record("a calculation with a division in it passes 1.8e308");
        float.is_finite().then_some(Value::Float(float)).ok_or_else(overflow)
    }

    fn to_float(&self) -> f64 {
        match self {
            Value::Exact(exact) => exact.to_float(),
            Value::Float(float) => *float,
        }
    }

    fn abs(self) -> Value {
        match self {
            Value::Exact(exact) => Value::Exact(exact.abs()),
            Value::Float(float) => Value::Float(float.abs()),
        }
    }

    /// A float is rounded as it would be printed, so that 2.675 goes up.
    fn round(self, places: i64) -> Option<Value> {
        Some(Value::Exact(match self {
            Value::Exact(exact) => exact.round(places),
            Value::Float(float) => Decimal::from_float(float)?.round(places).trimmed(),
        }))
    }
}
