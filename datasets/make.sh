#!/bin/sh
# Writes the samples of the command's docs into the current folder. Needs `overspill` on the PATH.
set -eu

overspill gen events --rows 2000 --keys 300 -o events.csv
overspill gen users --rows 280 --keys 300 -o users.csv
overspill gen access --rows 1000 --keys 200 -o access.log
overspill gen words --rows 1000 --keys 500 -o book.txt

overspill gen events --rows 1000 --keys 300 --seed 1 --to lines | awk -F '\t' '{
    error = $4 >= 500 ? ",\"error\":\"upstream failed\"" : ""
    printf "{\"time\":\"%s\",\"user\":\"%s\",\"req\":{\"url\":\"%s\",\"status\":%s},\"ms\":%s%s}\n",
        $1, $2, $3, $4, $6, error
}' > requests.jsonl

overspill filter 'signup >= "2016-03-01" or plan != "free"' users.csv \
    then put 'if(country == "JP" and plan == "pro", "team", plan) as plan' -o users-later.csv

overspill gen events --rows 200 --keys 40 --seed 2 --to lines | awk -F '\t' '{
    items = ""
    for (i = 0; i <= $6 % 3; i++)
        items = items (i ? "," : "") sprintf("{\"sku\":\"s%d\",\"count\":%d}", ($5 + 7 * i) % 12, 1 + ($5 + i) % 4)
    printf "{\"order\":%d,\"user\":\"%s\",\"items\":[%s]}\n", NR, $2, items
}' > orders.jsonl
