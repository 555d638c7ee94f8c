//! The examples at the end of each verb's help.

pub const GROUP: &str = "Examples:
  overspill group events.csv --by user --agg 'count, sum(bytes), max(ms)'
  overspill group access.log --by 'bucket(time, 1h) as hour' --agg 'count_distinct(ip), p99(bytes)'
  overspill group events.csv --agg 'round(mean(ms), 1) as usual, arg_max(url, ms) as slowest'";

pub const FREQ: &str = "Examples:
  overspill freq access.log --by path -n 20
  overspill freq events.csv --by status,url --all --percent";

pub const SORT: &str = "Examples:
  overspill sort events.csv --by status,bytes:desc
  overspill sort events.csv --by time:time then head -n 5
  overspill sort book.txt --unique";

pub const DISTINCT: &str = "Examples:
  overspill distinct events.csv --by user
  overspill distinct book.txt --keep-order";

pub const JOIN: &str = "Examples:
  overspill join events.csv users.csv --on user
  overspill join events.csv --with users.csv --on user --left --keep-order
  overspill group events.csv --by user then join users.csv --on user --anti
  overspill join events.csv users.csv --on user --asof time=signup --left";

pub const HEAD: &str = "Examples:
  overspill head events.csv -n 5
  overspill sort events.csv --by ms:desc then head -n 100
  overspill sort events.csv --by user,bytes:desc then head -n 3 --by user";

pub const FILTER: &str = r#"Examples:
  overspill filter 'status >= 500 and path ~ "^/catalog/"' access.log
  overspill filter 'status in (404, 410)' events.csv then freq --by url"#;

pub const SELECT: &str = "Examples:
  overspill select user,url events.csv
  overspill select '*, round(bytes / 1024, 1) as kib' events.csv";

pub const CAT: &str = "Examples:
  overspill cat access.log --to jsonl
  overspill cat events.csv -o events.tsv.zst
  overspill cat events.csv --partition-by 'date(time) as day' -o days";

pub const PUT: &str = "Examples:
  overspill put 'upper(country) as country, date(signup) + 30d as trial_ends' users.csv";

pub const DROP: &str = "Examples:
  overspill drop url,ms events.csv";

pub const RENAME: &str = "Examples:
  overspill rename ms=latency,url=page events.csv";

pub const WINDOW: &str = "Examples:
  overspill window events.csv --by user --order time --add 'running_sum(bytes)'
  overspill window events.csv --by user --order time --add 'time - lag(time) as pause'
  overspill window access.log --by ip --order time --add 'session(time, 30m) as visit'
  overspill window events.csv --by status --add 'bytes / sum(bytes) as share' --keep-order";

pub const SUMMARY: &str = "Examples:
  overspill summary events.csv";

pub const EXPLODE: &str = "Examples:
  overspill explode items orders.jsonl then freq --by items.sku";

pub const PIVOT: &str = "Examples:
  overspill pivot events.csv --by 'date(time) as day' --on status
  overspill pivot users.csv --by country --on plan --agg 'min(signup)'";

pub const UNPIVOT: &str = "Examples:
  overspill unpivot users.csv --keep user";

pub const DIFF: &str = "Examples:
  overspill diff users.csv users-later.csv --on user
  overspill diff users.csv users-later.csv --on user then freq --by change";

pub const FUNCTIONS: &str = "Examples:
  overspill functions";

pub const SPLIT: &str = r"Examples:
  overspill split line book.txt --on '\s+' then freq --by line
  overspill split url events.csv --on / then freq --by url";

pub const SAMPLE: &str = "Examples:
  overspill sample events.csv -n 1000
  overspill sample access.log --fraction 0.01 --seed 7";

pub const GEN: &str = "Examples:
  overspill gen events --rows 10K --keys 1K -o events.csv
  overspill gen access --rows 10K --skew 1.2 -o access.log.gz";

pub const DEMO: &str = "Examples:
  overspill demo";

pub const SWEEP: &str = "Examples:
  overspill sweep --report sweep.html
  overspill sweep -- group events.csv --by user
  overspill sweep -m 32M,256M --compress none,1 -o sweep.csv -- sort events.csv --by user";

pub const COMPLETIONS: &str = "Examples:
  overspill completions bash > ~/.local/share/bash-completion/completions/overspill
  overspill completions fish > ~/.config/fish/completions/overspill.fish";
