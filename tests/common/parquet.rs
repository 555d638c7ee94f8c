//! Parquet files as the `parquet` crate writes them. It shares no code with our pages.

use std::fs::File;
use std::path::Path;

use parquet::column::writer::{ColumnWriter, ColumnWriterImpl};
use parquet::data_type::{ByteArray, DataType};
use parquet::file::properties::WriterPropertiesBuilder;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

/// The entries of one leaf column. A value is the text of its number, or else its bytes.
#[derive(Default)]
pub struct Leaf {
    pub values: Vec<String>,
    pub defined: Vec<i16>,
    pub repeated: Vec<i16>,
}

/// A column at the top of the schema, in which `None` is null.
impl FromIterator<Option<String>> for Leaf {
    fn from_iter<I: IntoIterator<Item = Option<String>>>(values: I) -> Leaf {
        let mut leaf = Leaf::default();
        for value in values {
            leaf.defined.push(value.is_some().into());
            leaf.values.extend(value);
        }
        leaf
    }
}

/// Writes a file with these `fields`, in the crate's syntax, and these row groups.
pub fn write_parquet(
    path: &Path,
    fields: &str,
    properties: WriterPropertiesBuilder,
    groups: impl IntoIterator<Item = Vec<Leaf>>,
) {
    let schema = parse_message_type(&format!("message m {{ {fields} }}")).unwrap();
    let file = File::create(path).unwrap();
    let mut file =
        SerializedFileWriter::new(file, schema.into(), properties.build().into()).unwrap();
    for leaves in groups {
        let mut group = file.next_row_group().unwrap();
        for leaf in leaves {
            let mut column = group.next_column().unwrap().unwrap();
            match column.untyped() {
                ColumnWriter::BoolColumnWriter(to) => leaf.write(to, str::parse),
                ColumnWriter::Int32ColumnWriter(to) => leaf.write(to, str::parse),
                ColumnWriter::Int64ColumnWriter(to) => leaf.write(to, str::parse),
                ColumnWriter::FloatColumnWriter(to) => leaf.write(to, str::parse),
                ColumnWriter::DoubleColumnWriter(to) => leaf.write(to, str::parse),
                ColumnWriter::ByteArrayColumnWriter(to) => leaf.write(to, TryInto::try_into),
                ColumnWriter::FixedLenByteArrayColumnWriter(to) => {
                    leaf.write(to, |text| Ok::<_, ()>(ByteArray::from(text).into()))
                }
                ColumnWriter::Int96ColumnWriter(_) => panic!("an INT96 has no text here"),
            }
            column.close().unwrap();
        }
        group.close().unwrap();
    }
    file.close().unwrap();
}

impl Leaf {
    fn write<'a, T: DataType, E: std::fmt::Debug>(
        &'a self,
        column: &mut ColumnWriterImpl<'_, T>,
        convert: impl Fn(&'a str) -> Result<T::T, E>,
    ) {
        let values: Vec<T::T> = self.values.iter().map(|text| convert(text).unwrap()).collect();
        let levels = |levels: &'a [i16]| Some(levels).filter(|it| !it.is_empty());
        column.write_batch(&values, levels(&self.defined), levels(&self.repeated)).unwrap();
    }
}
