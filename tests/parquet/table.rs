//! A table with a column of each common type, as Parquet and as the texts that it must be read as.

use std::ops::Range;

use jiff::Timestamp;
use parquet::file::properties::WriterPropertiesBuilder;

use crate::foreign::write_parquet;
use crate::shell::{Shell, lines};

pub const HEADER: &str = "id,small,price,ratio,day,at,ok,name,code";

const FIELDS: &str = "
    required int64 id;
    optional int32 small (integer(16, true));
    optional int64 price (decimal(12, 2));
    optional double ratio;
    optional int32 day (date);
    optional int64 at (timestamp(millis, true));
    optional boolean ok;
    optional binary name (string);
    optional fixed_len_byte_array(4) code;";

/// Each value of a row as it is stored and as it is read. `id`, `day`, `at` and `code` ascend.
fn row(id: usize) -> [Option<[String; 2]>; 9] {
    let noise = (id as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 24;
    let same = |text: String| [text.clone(), text];
    let (cents, millis) = (noise % 100_000, 1_767_225_600_000 + 1_800_000 * id as i64 + 500);
    let time = format!("{:.3}", Timestamp::from_millisecond(millis).unwrap());
    let values = [
        same(id.to_string()),
        same(((noise % 7) as i64 - 3).to_string()),
        [cents.to_string(), format!("{}.{:02}", cents / 100, cents % 100)],
        same(((noise % 999) as f64 / [8.0, 7.0][id % 2] - 20.0).to_string()),
        [(millis / 86_400_000).to_string(), time[..10].into()],
        [millis.to_string(), time],
        same(noise.is_multiple_of(3).to_string()),
        same(format!("{}é{}", "long".repeat(noise as usize % 5), noise % 40)),
        same(format!("c{:03}", id / 10)),
    ];
    // Nulls come alone and in long runs.
    let has_value = |at: usize| at == 0 || noise >> (4 * at) & 15 > 0 && id / 150 != at;
    std::array::from_fn(|at| Some(values[at].clone()).filter(|_| has_value(at)))
}

pub fn csv(ids: Range<usize>) -> String {
    let line = |id| row(id).map(|it| it.map_or(String::new(), |[_, text]| text)).join(",");
    format!("{HEADER}\n{}", lines(ids, line))
}

/// Writes `t.parquet`, with so many row groups of `len` rows, and the same as `t.csv`.
pub fn write(sh: &Shell, properties: WriterPropertiesBuilder, groups: usize, len: usize) {
    let group = |number: usize| {
        let rows: Vec<_> = (number * len..(number + 1) * len).map(row).collect();
        let leaf = |at: usize| rows.iter().map(|row| Some(row[at].as_ref()?[0].clone())).collect();
        (0..9).map(leaf).collect()
    };
    write_parquet(&sh.path("t.parquet"), FIELDS, properties, (0..groups).map(group));
    sh.write("t.csv", csv(0..groups * len));
}

/// A folder with the table in six row groups of 500 rows.
pub fn shell() -> Shell {
    let sh = Shell::with(&[]);
    write(&sh, Default::default(), 6, 500);
    sh
}
