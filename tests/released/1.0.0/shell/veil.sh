# Every command and flag of veil.
. "$(dirname "$0")/common.sh"

ok veil --version
shows 'veil [0-9]*.[0-9]*.[0-9]*'
for command in plan build get add remove export stats verify flush rebuild gc secret rekey keygen completions; do
  ok veil $command --help
  shows "Usage: veil $command*"
done
for shell in bash zsh fish elvish powershell; do
  ok veil completions $shell
  shows '*accept-rollback*'
done
exits 2 veil
exits 2 veil no-such-command
exits 2 veil stats db --no-such-flag
exits 2 veil get db
exits 2 veil gc db --grace soon

ok veil keygen
grep -Eqx '[0-9a-f]{64}' out || fail "keygen printed no key"
for file in key spare third; do ok veil keygen --output $file; done
ok ls -l key
shows '-rw-------*'
refused EXISTS veil keygen --output key

cat > people.csv <<'END'
id,name,city,mail
007,Ann Lee,Zürich,ann@example.org
2,Bo Lee,zürich,bo@example.org
-3,Cy Ray,Rome,cy@example.org
END
ann='{"id":"007","name":"Ann Lee","city":"Zürich","mail":"ann@example.org"}'
bo='{"id":"2","name":"Bo Lee","city":"zürich","mail":"bo@example.org"}'
cy='{"id":"-3","name":"Cy Ray","city":"Rome","mail":"cy@example.org"}'
indexes='--index id --index name:words --index city:text --index mail:prefix'

shows_figures() {
  shows 'Data     3 rows, * keys' 'Columns  id, name, city, mail' \
    'Indexes  id (exact), name (words), city (text), mail (prefix)' 'Lookup   * in 4 requests' \
    'Stored   * in * objects of at most *' 'Stash    *B' \
    'Shape    * buckets of *, fanout 4, qa *, sa *, balanced, files'
}

shows_json_figures() {
  shows '{*}' '*"records":3,*' '*"placement":"balanced"*' '*"layout":"files"*' \
    '*"columns":?"id","name","city","mail"?*' '*"indexes":?{"column":"id","kind":"exact"*'
  for field in keys fanout buckets bucketBytes lookupRequests lookupBytes storedBytes objects \
    largestObjectBytes stashBytes qa sa overlapDegree overlapBytes "$@"; do
    shows "*\"$field\":[0-9]*"
  done
}

# Planning and building.
ok veil plan people.csv $indexes
shows_figures
shows 'Largest  "*" in *: * row*, *B'
ok veil plan people.csv $indexes --json
shows_json_figures upToBytes bytes
shows '*"largestKeys":*' '*"histogram":*' '*"advice":*'

refused BAD_INPUT veil build people.csv db $indexes
refused BAD_INPUT veil build people.csv db --index town --key-file key
refused NOT_FOUND veil build absent.csv db $indexes --key-file key
refused NOT_FOUND veil stats db --key-file key
ok veil build people.csv db --index id:exact --key-file key
refused EXISTS veil build people.csv db $indexes --key-file key
ok veil build - db $indexes --overwrite --memory 1G --key-file key < people.csv
shows_figures

# Reading.
ok veil get db 007 7 -3 --key-file key
printed "$ann" "$cy"
ok veil get db ZÜRICH --by city --key-file key
printed "$ann" "$bo"
ok veil get db --by name --key-file key -- 'lee bo'
printed "$bo"
printf 'cy@\nann\n' > values
ok veil get db - --by mail --key-file key < values
printed "$cy" "$ann"
ok veil get db nobody --by name --key-file key
printed
refused BAD_INPUT veil get db 1 --by age --key-file key
refused WRONG_SECRET veil get db 2 --key-file spare
ok veil export db --key-file key --timeout 1m --retries 0 --single-writer --instance-credentials
printed "$ann" "$bo" "$cy"
ok veil stats db --key-file key
shows_figures
shows 'Pending  none' 'Root     commit *, 1 layer, 1 secret'
ok veil stats db --json --key-file key
shows_json_figures commit layers pendingChanges pendingBytes secrets
ok veil verify db --key-file key
shows 'Verified * cells, * keys and 3 records.'

# Writing and upkeep.
echo '{"id": 9007199254740993, "city": "Oslo", "size": 1.10}' > more.jsonl
di='{"id":9007199254740993,"city":"Oslo","size":1.10}'
ok veil add db more.jsonl --format jsonl --maintenance manual --key-file key
printed 'Added 1 row.'
printf 'Title\n5;Ed\n6;Flo;Oslo\n' > more.txt
ok veil add db - --format csv --delimiter ';' --encoding utf-8 --no-header --skip-lines 1 --ragged \
  --maintenance rebuild --key-file key < more.txt
printed 'Added 2 rows.'
refused BAD_INPUT veil remove db 2 --key-file key
ok veil remove db 2 5 6 --by id --maintenance auto --key-file key
printed 'Removed whatever matched 3 values.'
ok veil stats db --key-file key
shows 'Pending  5 changes, *'
ok veil flush db --key-file key
printed 'Flushed 5 pending changes.'
ok veil get db oslo --by city --key-file key
printed "$di"

shape='--qa 50 --sa 50 --fanout 3 --placement greedy --overlap-degree 2 --overlap-bytes 64 --layout packed --max-lookup 1M'
for command in "plan people.csv --index id" "build people.csv shaped --index id --key-file key" "rebuild db --key-file key"; do
  ok veil $command $shape
  shows 'Lookup   * in 9 requests' 'Shape    *, fanout 3, *, greedy, packed' \
    'Overlap  2 shared cells of 64 B in each bucket'
done
ok veil rebuild db --placement balanced --overlap-degree 0 --layout files --key-file key
shows 'Shape    *, fanout 3, *, balanced, files'
refused BAD_INPUT veil rebuild db --qa 0.5 --key-file key
ok veil gc db --key-file key
shows 'Deleted 0 objects (0 B); kept [1-9]* unused objects within the grace period.'
ok veil gc db --grace 0 --key-file key
shows 'Deleted [1-9]* objects (*B); kept 0 unused objects within the grace period.'
ok veil export db --key-file key
printed "$ann" "$cy" "$di"

# Files.
printf '[{"a": "\303\251"}]' > utf-8
printf 'a\000\n\000\351\000' > utf-16le
printf '\000a\000\n\000\351' > utf-16be
printf 'a\tb\n\351\t1\n' > windows-1252
for file in 'utf-8 --format json' utf-16le utf-16be 'windows-1252 --delimiter tab'; do
  ok veil plan $file --encoding "${file%% *}" --index a
  shows '*"é" in a: 1 row, *'
done
printf 'a\n%01048576d\n' 0 > long.csv
refused TOO_LARGE veil plan long.csv --index a

# A closed pipe ends the command quietly.
seq 30000 > numbers
ok veil build numbers long --no-header --index 1 --layout packed --key-file key
ok sh -c '(veil export long --key-file key; echo $? > status) | head -n 1; cat status'
printed '{"1":"1"}' 0

# A multimap, which only the npm package can make. MULTIMAP holds an empty one, and MULTIMAP_KEY its key.
echo "$MULTIMAP_KEY" > map.key
text='{"key":"ann","value":{"visit":1}}'
bytes='{"keyHex":"ab01","valueHex":"00ff"}'
printf '%s\n' "$text" "$bytes" > entries
ok veil add "$MULTIMAP" entries --key-file map.key
printed 'Added 2 records.'
ok veil get "$MULTIMAP" ann --key-file map.key
printed "$text"
ok veil get "$MULTIMAP" ab01 --hex --key-file map.key
printed "$bytes"
ok veil remove "$MULTIMAP" ab01 --hex --key-file map.key
ok veil export "$MULTIMAP" --key-file map.key
printed "$text"

# Secrets.
ok env VEIL_NEW_PASSPHRASE=first veil secret add db --key-file key
printed 'The database has 2 secrets.'
ok env VEIL_PASSPHRASE=first veil secret add db --other-key-file spare
ok veil secret add db --key-file key --other-key-file third
ok veil secret remove db --key-file spare --other-key-file key
shows 'The database has 3 secrets.*'
refused WRONG_SECRET veil stats db --key-file key
ok env VEIL_NEW_PASSPHRASE=first veil rekey db --key-file spare --other-key-file third
shows 'The database has a new master key and 3 secrets.*'
ok veil rekey db --key-file spare --drop-others
shows 'The database has a new master key and 1 secret.*'
refused WRONG_SECRET veil stats db --key-file third
refused BAD_INPUT veil secret remove db --key-file spare --other-key-file spare

# Rollback and damage.
cp db/root.veil backup
ok veil remove db 007 --by id --key-file spare
cp backup db/root.veil
refused ROLLBACK veil get db 007 --key-file spare
ok env VEIL_STATE_DIR=another-device veil get db 007 --key-file spare
ok veil get db 007 --accept-rollback --key-file spare
printed "$ann"
ok veil stats db --key-file spare
rm -r db/*/
refused CORRUPT veil verify db --key-file spare

# S3 and static hosts.
export VEIL_ACCESS_KEY_ID=released VEIL_SECRET_ACCESS_KEY=released-secret
serve --dir data
export AWS_ACCESS_KEY_ID=released AWS_SECRET_ACCESS_KEY=released-secret AWS_ENDPOINT_URL=$url AWS_REGION=eu-west-1
ok veil build people.csv s3://veil/people $indexes --key-file key
ok env AWS_ENDPOINT_URL= AWS_ENDPOINT_URL_S3="$url" AWS_REGION= AWS_DEFAULT_REGION=us-west-2 AWS_SESSION_TOKEN=token \
  AWS_VIRTUAL_HOSTED_STYLE_REQUEST=false veil remove s3://veil/people 007 --by id --single-writer --key-file key
ok veil get "$url/veil/people" lee --by name --key-file key
printed "$bo"
refused READ_ONLY veil add "$url/veil/people" people.csv --key-file key
refused DENIED env AWS_SECRET_ACCESS_KEY=wrong veil add s3://veil/people people.csv --key-file key
kill -s STOP $server
trap 'kill -s KILL $server' EXIT
refused NETWORK veil stats "$url/veil/people" --timeout 1s --retries 0 --key-file key
kill -s CONT $server
stop TERM
