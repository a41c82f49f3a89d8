# shellcheck shell=bash disable=SC2154  # try-manual.sh sets $docs
# Types the commands of docs/tutorial.md, and compares what they print with what the page shows.

# Figures differ from run to run, and columns with them. Addresses and routers' names do not.
blurred() {
  sed -E ':again; s/(^|[ (])[0-9]+(\.[0-9]+)?(us|ms|s|%)?($|[ ,:;)]|\.$)/\1N\4/; t again
          s/ +/ /g; s/ $//'
}

# prints COMMAND LINE...
prints() {
  local text line
  text=$(bash -c "$1" 2>&1) || { echo "$text" && return 1; }
  echo "$text"
  for line in "${@:2}"; do
    grep -qxF -- "$(blurred <<<"$line")" <<<"$(blurred <<<"$text")" ||
      { echo "-- but not: $line" && return 1; }
  done
}

type_in() {
  local share
  share=$(dirname "$(command -v byway)")/../share/byway
  local command=${1//sudo /}
  command=${command//\/usr\/share\/byway/$share}
  echo "\$ $command"
  if [[ $command == *'&' ]]; then
    bash -c "$command" >>/run/background 2>&1
  elif (($# == 1)); then
    prints "$command" >/run/output || fail "it failed: $(</run/output)"
  else
    eventually "it prints what the page shows" prints "$command" "${@:2}"
  fi
}

try_tutorial() {
  local line step=()
  while IFS= read -r -u 3 line; do
    if [[ $line == '$ '* ]]; then
      if ((${#step[@]})); then type_in "${step[@]}"; fi
      step=("${line#$ }")
    elif [[ $line && $line != ... ]]; then
      step+=("$line")
    fi
  done 3< <(awk '/^```/ { shown = $0 == "```console"; next } shown' "$docs/tutorial.md")
  type_in "${step[@]}"
  [[ -z $(ip netns list) ]] || fail "the tutorial leaves namespaces behind"
}
