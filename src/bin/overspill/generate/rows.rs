//! What each kind of row looks like.

use overspill::formats::RowBuf;
use overspill::value::{Field, Kind};

use super::random::{Permutation, Random, Zipf, scramble};
use super::{DataKind, GenArgs};

const DAY: u64 = 24 * 60 * 60;

/// Rows are spread evenly over this many days, from 1 March 2025.
const DAYS: u64 = 7;

/// The seed for choices that must be the same in files with different seeds, such as a URL's
/// section.
const SHARED_SEED: u64 = u64::MAX;

const STATUSES: [(u64, &str); 5] = [(85, "200"), (7, "304"), (4, "404"), (3, "302"), (1, "500")];
const METHODS: [(u64, &str); 3] = [(90, "GET"), (8, "POST"), (2, "HEAD")];
const PLANS: [(u64, &str); 3] = [(70, "free"), (22, "pro"), (8, "team")];
const SECTIONS: [(u64, &str); 4] = [
    (60, "/catalog/products/"),
    (15, "/catalog/products/reviews/"),
    (15, "/api/v2/orders/"),
    (10, "/static/images/"),
];
const COUNTRIES: [&str; 16] = [
    "US", "US", "US", "IN", "IN", "BR", "DE", "GB", "FR", "JP", "KR", "CA", "MX", "NG", "ID", "AU",
];
const REFERERS: [(u64, &str); 3] =
    [(70, "-"), (20, "https://www.example.com/"), (10, "https://search.example.org/?q=shop")];
const AGENTS: [(u64, &str); 5] = [
    (35, "Mozilla/5.0 (Windows NT 10.0; Win64; x64) Chrome/133.0.0.0"),
    (25, "Mozilla/5.0 (iPhone; CPU iPhone OS 18_3) Safari/604.1"),
    (20, "Mozilla/5.0 (X11; Linux x86_64; rv:135.0) Firefox/135.0"),
    (12, "ExampleBot/2.1 (+https://bot.example.net/)"),
    (8, "curl/8.12.1"),
];

/// Makes any row of one data set from its number.
pub struct RowGenerator {
    kind: DataKind,
    seed: u64,
    count: u64,
    keys: u64,
    popularity: Zipf,
    visits: Permutation,
}

impl RowGenerator {
    pub fn new(args: &GenArgs, count: u64, keys: u64) -> RowGenerator {
        let (popularity, visits) = (Zipf::new(keys, args.skew), Permutation::new(count));
        RowGenerator { kind: args.kind, seed: args.seed, count, keys, popularity, visits }
    }

    pub fn names(&self) -> &'static [&'static str] {
        match self.kind {
            DataKind::Events => &["time", "user", "url", "status", "bytes", "ms"],
            DataKind::Users => &["user", "name", "country", "plan", "signup"],
            DataKind::Access | DataKind::Words => &["line"],
        }
    }

    #[inline]
    pub fn fill(&self, number: u64, row: &mut RowBuf) {
        let random = &mut Random::new(self.seed, number);
        row.clear();
        match self.kind {
            DataKind::Events => self.event(number, random, row),
            DataKind::Users => self.user(number, random, row),
            DataKind::Access => text(row, |out| self.request(number, random, out)),
            DataKind::Words => text(row, |out| self.sentence(random, out)),
        }
    }

    fn event(&self, number: u64, random: &mut Random, row: &mut RowBuf) {
        let [day, hour, minute, second] = self.clock(number);
        let mut time = *b"2025-03-DDThh:mm:ssZ";
        put_pairs(&mut time, [(8, day), (11, hour), (14, minute), (17, second)]);
        row.push(Field::text(&time));
        // Every user has one visit of their own, so the file has exactly `keys` users.
        let (visit, anyone) = (self.visits.at(number), random.below(self.keys));
        row.push(Field::text(&user_id(if visit < self.keys { visit } else { anyone })));
        text(row, |out| self.url(random, out));
        row.push(Field::json(random.weighted(&STATUSES).as_bytes()));
        for (least, most) in [(8, 18), (2, 11)] {
            write_number(random.long_tailed(least, most), row.open_field());
            row.end_field(Kind::Json);
        }
    }

    fn user(&self, number: u64, random: &mut Random, row: &mut RowBuf) {
        row.push(Field::text(&user_id(number % self.keys)));
        text(row, |out| {
            write_word(random.below(6_000), out);
            out.push(b'.');
            write_word(random.below(400_000), out);
        });
        row.push(Field::text(random.pick(&COUNTRIES).as_bytes()));
        row.push(Field::text(random.weighted(&PLANS).as_bytes()));
        let mut signup = *b"20YY-MM-DD";
        let [year, month, day] = [10, 12, 28].map(|choices| random.below(choices));
        put_pairs(&mut signup, [(2, 15 + year), (5, 1 + month), (8, 1 + day)]);
        row.push(Field::text(&signup));
    }

    fn request(&self, number: u64, random: &mut Random, out: &mut Vec<u8>) {
        // Addresses are in the private range 10.0.0.0/8, so they name no real host.
        out.extend_from_slice(b"10");
        for byte in &scramble(random.below(self.keys.div_ceil(8))).to_le_bytes()[..3] {
            out.push(b'.');
            write_number(u64::from(*byte), out);
        }
        let [day, hour, minute, second] = self.clock(number);
        let mut time = *b" - - [DD/Mar/2025:hh:mm:ss +0000] \"";
        put_pairs(&mut time, [(6, day), (18, hour), (21, minute), (24, second)]);
        out.extend_from_slice(&time);
        write_all([random.weighted(&METHODS), " "], out);
        self.url(random, out);
        if random.below(5) == 0 {
            out.extend_from_slice(b"?page=");
            write_number(random.long_tailed(1, 5), out);
        }
        let status = random.weighted(&STATUSES);
        write_all([" HTTP/1.1\" ", status, " "], out);
        match status {
            "304" => out.push(b'-'),
            _ => write_number(random.long_tailed(8, 18), out),
        }
        let (referer, agent) = (random.weighted(&REFERERS), random.weighted(&AGENTS));
        write_all([" \"", referer, "\" \"", agent, "\""], out);
    }

    fn sentence(&self, random: &mut Random, out: &mut Vec<u8>) {
        for _ in 0..6 + random.below(11) {
            write_word(self.popularity.draw(random), out);
            out.push(b' ');
        }
        out.pop();
    }

    fn url(&self, random: &mut Random, out: &mut Vec<u8>) {
        let rank = self.popularity.draw(random);
        out.extend_from_slice(Random::new(SHARED_SEED, rank).weighted(&SECTIONS).as_bytes());
        // An odd factor permutes the low bits, so an id says nothing of how popular it is.
        let low = (1 << 23) - 1;
        write_number(rank & !low | (rank + 1).wrapping_mul(0x4f_1bbd) & low, out);
    }

    /// The day of the month, hour, minute and second of a row.
    fn clock(&self, number: u64) -> [u64; 4] {
        let time = (u128::from(number) * u128::from(DAYS * DAY) / u128::from(self.count)) as u64;
        [1 + time / DAY, time / 3600 % 24, time / 60 % 60, time % 60]
    }
}

fn user_id(key: u64) -> [u8; 17] {
    let (bits, mut id) = (scramble(key), [b'u'; 17]);
    for (index, digit) in id[1..].iter_mut().enumerate() {
        *digit = b"0123456789abcdef"[(bits >> (4 * index)) as usize & 15];
    }
    id
}

/// Writes a word that no other rank has. Low ranks get short words, as in a language.
fn write_word(mut rank: u64, out: &mut Vec<u8>) {
    const CONSONANTS: &[u8; 16] = b"tnsrlmdkbpvhgzfj";
    const VOWELS: &[u8; 5] = b"aeiou";
    loop {
        out.extend_from_slice(&[CONSONANTS[(rank % 16) as usize], VOWELS[(rank % 5) as usize]]);
        let Some(rest) = (rank / 80).checked_sub(1) else { return };
        rank = rest;
    }
}

#[inline]
fn text(row: &mut RowBuf, write: impl FnOnce(&mut Vec<u8>)) {
    write(row.open_field());
    row.end_field(Kind::Text);
}

#[inline]
fn write_number(number: u64, out: &mut Vec<u8>) {
    out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
}

#[inline]
fn write_all<const N: usize>(parts: [&str; N], out: &mut Vec<u8>) {
    parts.iter().for_each(|part| out.extend_from_slice(part.as_bytes()));
}

/// Writes each number as two digits at its offset.
#[inline]
fn put_pairs<const N: usize>(template: &mut [u8], pairs: [(usize, u64); N]) {
    for (offset, number) in pairs {
        template[offset] = b'0' + (number / 10) as u8;
        template[offset + 1] = b'0' + (number % 10) as u8;
    }
}
