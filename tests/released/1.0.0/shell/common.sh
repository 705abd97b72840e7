# Written against veil and veil-static-server 1.0.0, which must be on PATH. Each script runs in an
# empty folder. Patterns are the shell's, and leave open sizes, shapes and the wording of messages.
set -eu

fail() {
  printf 'FAILED: %s\n--- standard output\n%s\n--- standard error\n%s\n' "$1" "$(cat out)" "$(cat err)" >&2
  exit 1
}

# exits STATUS COMMAND...: keeps the command's output in the files out and err.
exits() {
  wanted=$1
  shift
  last="$*"
  status=0
  "$@" > out 2> err || status=$?
  [ "$status" = "$wanted" ] || fail "$last: exit status $status, not $wanted"
}

ok() { exits 0 "$@"; }

# printed LINE...: the last command printed exactly these lines.
printed() {
  [ "$(cat out)" = "$(printf '%s\n' "$@")" ] || fail "$last: did not print $*"
}

# shows PATTERN...: each pattern matches a whole line that the last command printed.
shows() {
  for pattern in "$@"; do
    found=no
    while IFS= read -r line || [ -n "$line" ]; do
      case $line in $pattern) found=yes ;; esac
    done < out
    [ $found = yes ] || fail "$last: no line matches $pattern"
  done
}

# refused CODE COMMAND...: exit status 1, no output, and a last line that ends in the code.
refused() {
  code=$1
  shift
  exits 1 "$@"
  printed
  case $(tail -n 1 err) in "veil: "*" [$code]") ;; *) fail "$last: no line that ends in [$code]" ;; esac
}

# serve FLAG...: starts the server on a free port, and sets url.
serve() {
  : > listening
  veil-static-server --listen 127.0.0.1:0 "$@" > listening &
  server=$!
  trap 'kill $server' EXIT
  until grep -q '^listening on http://127\.0\.0\.1:[0-9][0-9]*$' listening; do
    kill -0 $server
    sleep 0.1
  done
  url=$(sed 's/^listening on //' listening)
}

# stop SIGNAL: the server must then exit with status 0.
stop() {
  trap - EXIT
  kill -s "$1" $server
  wait $server
}
