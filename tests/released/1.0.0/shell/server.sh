# Every flag and route of veil-static-server. Needs curl 7.75 or later.
. "$(dirname "$0")/common.sh"

# answers STATUS PATH CURL_FLAG...: `shows` then sees the answer's headers, with names in lower case, and its body.
answers() {
  expected=$1 path=$2
  shift 2
  ok curl --silent --show-error --noproxy '*' --dump-header headers --output body "$@" "$url$path"
  { tr -d '\r' < headers | awk -F ': ' -v OFS=': ' 'NF > 1 { $1 = tolower($1) } 1'; cat body; } > out
  shows "HTTP/1.1 $expected *"
  : > body
}

signed() {
  answers "$@" --aws-sigv4 aws:amz:eu-west-1:s3 --user "$VEIL_ACCESS_KEY_ID:$VEIL_SECRET_ACCESS_KEY" \
    --header 'x-amz-content-sha256: UNSIGNED-PAYLOAD' --header 'content-type: application/octet-stream'
}

header() { sed -n "s/^$1: //p" out; }

: > body
ok veil-static-server --version
shows 'veil-static-server [0-9]*.[0-9]*.[0-9]*'
ok veil-static-server --help
shows '*127.0.0.1:8080*'
exits 2 veil-static-server
exits 2 veil-static-server --dir data --client-timeout 0
exits 1 veil-static-server --dir data --listen nowhere

mkdir www
echo '<p>page</p>' > www/index.html
serve --dir data --www www --max-object-bytes 100
ok ls -l data/.credentials
shows '-rw-------*'
. data/.credentials

answers 200 /
shows '<p>page</p>' 'content-type: text/html*' 'cache-control: no-cache'

# Objects.
root=/veil/db/root.veil
answers 404 $root
shows '*<Code>NoSuchKey</Code>*' 'cache-control: no-store'
answers 403 $root --request PUT --data first
signed 404 $root --request PUT --data first --header 'if-match: "any"'
signed 200 $root --request PUT --data first --header 'if-none-match: *'
etag=$(header etag)
signed 412 $root --request PUT --data second --header 'if-none-match: *'
signed 200 $root --request PUT --data second --header "if-match: $etag"
signed 412 $root --request PUT --data third --header "if-match: $etag"
shows '*<Code>PreconditionFailed</Code>*'
signed 400 $root --request PUT --data "$(printf '%0101d' 0)"
shows '*<Code>EntityTooLarge</Code>*'
ok cat data$root
printed second

answers 200 $root
shows second 'cache-control: no-cache' 'content-type: application/octet-stream' \
  'x-content-type-options: nosniff' 'content-security-policy: *sandbox*' \
  'access-control-allow-origin: [*]' 'access-control-expose-headers: *ETag*'
answers 304 $root --header "if-none-match: $(header etag)"
answers 200 $root --head
shows 'content-length: 6'
answers 206 $root --range 1-3
shows eco 'content-range: bytes 1-3/6'
answers 204 $root --request OPTIONS --header 'origin: http://app.test' \
  --header 'access-control-request-method: PUT' --header 'access-control-request-headers: if-match'
shows 'access-control-allow-methods: *PUT*' 'access-control-allow-headers: if-match'

cell=db/0123456789abcdef0123456789abcdef/0.veil
signed 200 /veil/$cell --request PUT --data cell
answers 200 /veil/$cell
shows 'cache-control: public, max-age=31536000, immutable'

# Listing and S3 buckets.
answers 403 '/veil?list-type=2'
signed 200 '/veil?list-type=2&prefix=db'
shows "*<Key>$cell</Key>*<Key>db/root.veil</Key>*"
signed 200 /veil
shows '*<Key>db/root.veil</Key>*'
signed 200 /other --request PUT
signed 200 /other --head
signed 200 '/other?location='
signed 200 /
shows '*<Name>other</Name>*<Name>veil</Name>*'

# Multipart uploads.
begin_upload() {
  signed 200 '/other/large?uploads=' --request POST
  upload=$(sed -n 's/.*<UploadId>\(.*\)<\/UploadId>.*/\1/p' out)
}
begin_upload
signed 204 "/other/large?uploadId=$upload" --request DELETE
begin_upload
signed 200 "/other/large?partNumber=1&uploadId=$upload" --request PUT --data part
part="<Part><PartNumber>1</PartNumber><ETag>$(header etag)</ETag></Part>"
signed 200 "/other/large?uploadId=$upload" --data "<CompleteMultipartUpload>$part</CompleteMultipartUpload>"
answers 200 /other/large
shows part

# Deleting.
signed 204 /other/large --request DELETE
answers 404 /other/large
signed 200 '/veil?delete=' --data "<Delete><Object><Key>$cell</Key></Object></Delete>"
answers 404 /veil/$cell
stop TERM

export VEIL_ACCESS_KEY_ID=released VEIL_SECRET_ACCESS_KEY=released-secret
serve --dir data --private --client-timeout 2
answers 403 $root
signed 200 $root
shows second 'cache-control: *private*'
signed 400 $root --request PUT --data short --header 'content-length: 50'
shows '*<Code>RequestTimeout</Code>*'
stop INT
