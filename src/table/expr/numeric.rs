//! The nodes that give a number, or nothing if an operand is empty.

use std::iter;

use super::condition::Condition;
use super::source::Source;
use super::temporal::Difference;
use super::text::Text;
use super::{Input, strings};
use crate::error::{Error, Result};
use crate::formats::Schema;
use crate::formats::read::JsonItems;
use crate::value::time::Part;
use crate::value::types::ValueType;
use crate::value::{Decimal, write_float};

/// A number in a calculation. It is exact until it has been through a division, a root or a
/// logarithm.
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

/// A function of one number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Unary {
    Abs,
    Sqrt,
    Ln,
}

/// A function of a number, and of its decimal places, a width or an exponent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Binary {
    Round,
    Bucket,
    Power,
}

#[derive(Clone, Debug)]
pub(super) enum Numeric {
    Constant(Value),
    Read(Box<Source>, Text),
    /// 1 if the condition holds, else 0.
    Count(Box<Condition>),
    Len(Text),
    /// The items of a JSON array. The buffer holds each string in turn.
    ArrayLen(Text, Vec<u8>),
    TimePart(Part, Box<Source>, Text),
    Difference(Box<Difference>),
    Unary(Unary, Box<Numeric>),
    Binary(Binary, Box<[Numeric; 2]>),
    /// Operations from left to right. As a list, a long sum makes no deep tree.
    Chain(Box<Numeric>, Vec<(Operator, Numeric)>),
}

impl Numeric {
    pub fn constant(integer: i64) -> Numeric {
        Numeric::Constant(Value::Exact(Decimal::new(integer, 0)))
    }

    pub fn negated(self) -> Numeric {
        Numeric::Chain(Box::new(Numeric::constant(0)), vec![(Operator::Subtract, self)])
    }

    /// Whether its results are stored as floats: it is a quotient, a root or a logarithm, or a
    /// calculation with one or with a column of floats.
    pub fn is_float(&self, schema: &Schema) -> bool {
        match self {
            Numeric::Read(_, Text::Column(column)) => {
                schema.columns()[*column].value_type().is_some_and(ValueType::is_float)
            }
            Numeric::Unary(function, operand) => {
                *function != Unary::Abs || operand.is_float(schema)
            }
            Numeric::Binary(_, operands) => operands[0].is_float(schema),
            Numeric::Chain(first, rest) => {
                first.is_float(schema)
                    || rest
                        .iter()
                        .any(|(operator, it)| *operator == Operator::Divide || it.is_float(schema))
            }
            _ => false,
        }
    }

    pub fn eval(&mut self, input: Input<'_, '_>) -> Result<Option<Value>> {
        let exact = |count: usize| Some(Value::Exact(Decimal::new(count as u64, 0)));
        Ok(match self {
            Numeric::Constant(value) => Some(value.clone()),
            Numeric::Read(source, text) => {
                source.number(text.eval(input)?, input)?.map(Value::Exact)
            }
            Numeric::Count(condition) => exact(condition.test(input)?.into()),
            Numeric::Len(text) => exact(strings::len(text.eval(input)?.bytes)),
            Numeric::ArrayLen(text, unescaped) => {
                JsonItems::new(text.eval(input)?.bytes).and_then(|mut items| {
                    exact(iter::from_fn(|| items.next(unescaped).map(drop)).count())
                })
            }
            Numeric::TimePart(part, source, text) => {
                let time = source.time(text.eval(input)?.bytes, input)?;
                time.and_then(|time| time.part(*part, source.locale.zone.as_ref()))
                    .map(Value::Exact)
            }
            Numeric::Difference(difference) => difference.eval(input)?.map(Value::Exact),
            Numeric::Unary(function, operand) => match operand.eval(input)? {
                Some(value) => function.apply(value)?,
                None => None,
            },
            Numeric::Binary(function, operands) => {
                match (operands[0].eval(input)?, operands[1].eval(input)?) {
                    (Some(a), Some(b)) => function.apply(a, b)?,
                    _ => None,
                }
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

impl Unary {
    /// Gives nothing outside the function's domain.
    fn apply(self, value: Value) -> Result<Option<Value>> {
        let result = match self {
            Unary::Abs => return Ok(Some(value.abs())),
            Unary::Sqrt => value.to_near_float()?.sqrt(),
            Unary::Ln => value.to_near_float()?.ln(),
        };
        Ok(result.is_finite().then_some(Value::Float(result)))
    }
}

impl Binary {
    fn apply(self, a: Value, b: Value) -> Result<Option<Value>> {
        Ok(match self {
            Binary::Round => a.round(b.to_float() as i64),
            Binary::Bucket => {
                let operands = a.into_exact().zip(b.into_exact());
                operands.and_then(|(number, width)| number.floor_to(&width)).map(Value::Exact)
            }
            Binary::Power => a.power(b)?,
        })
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
        let overflow =
            || Error::bad_record("a calculation with a division or a power in it passes 1.8e308");
        float.is_finite().then_some(Value::Float(float)).ok_or_else(overflow)
    }

    fn to_float(&self) -> f64 {
        match self {
            Value::Exact(exact) => exact.to_float(),
            Value::Float(float) => *float,
        }
    }

    /// The value as a float, for a function that would go far wrong with zero or infinity in its place.
    fn to_near_float(&self) -> Result<f64> {
        match (self, self.to_float()) {
            (Value::Exact(exact), float)
                if float.is_infinite() || float == 0.0 && !exact.is_zero() =>
            {
                Err(Error::bad_record("sqrt, ln and pow need a number that a float can hold"))
            }
            (_, float) => Ok(float),
        }
    }

    /// A float is taken as it would be printed.
    fn into_exact(self) -> Option<Decimal> {
        match self {
            Value::Exact(exact) => Some(exact),
            Value::Float(float) => Decimal::from_float(float),
        }
    }

    /// Gives nothing for a root of a negative number, or a division by zero.
    fn power(self, exponent: Value) -> Result<Option<Value>> {
        if let (Value::Exact(base), Value::Exact(exponent)) = (&self, &exponent)
            && let Some((exponent, 0)) = exponent.clone().trimmed().as_units()
            && let Some(power) = base.power(exponent.unsigned_abs()).map(Value::Exact)
        {
            let one = Value::Exact(Decimal::new(1, 0));
            return if exponent < 0 {
                Operator::Divide.apply(&one, &power)
            } else {
                Ok(Some(power))
            };
        }
        let (base, exponent) = (self.to_near_float()?, exponent.to_near_float()?);
        let power = base.powf(exponent);
        let is_defined = !power.is_nan() && (base != 0.0 || exponent >= 0.0);
        is_defined.then(|| Value::finite(power)).transpose()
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
