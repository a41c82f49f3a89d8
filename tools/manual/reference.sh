# shellcheck shell=bash disable=SC2154  # try-manual.sh sets $docs
# What the manual must hold to be a reference: every command and option, files that load, and links that lead somewhere.

# The anchors of a page, as a forge makes them of its headings.
anchors_of() {
  sed -n 's/^##* //p' "$1" | tr '[:upper:] ' '[:lower:]-' | tr -cd 'a-z0-9_\n-'
}

try_reference() {
  local pages=("$docs"/*.md "$docs/../README.md") page name link target file
  while read -r name; do
    grep -qwF -e "$name" "${pages[@]}" || fail "no page names $name"
  done < <({ byway manual && bywayd --help; } | sed 's/\\[-]/-/g; s/\\&//g' |
    sed -nE 's/^\.SS "byway ([a-z ]* )?([a-z-]+).*/\2/p; s/^(\\fB| +)(--[a-z-]+).*/\2/p' |
    grep -vxE -- '--help|--version' | sort -u)

  for page in "${pages[@]}"; do
    rm -f /run/example-*
    awk '/^```/ { shown = $0 == "```toml"; n++; next } shown { print >("/run/example-" n) }' "$page"
    for file in /run/example-*; do
      if grep -qs '^router-id' "$file"; then bywayd --check --config "$file" || fail "in $page"; fi
    done
    while read -r link; do
      target=$(dirname "$page")/${link%%#*}
      if [[ $link == '#'* ]]; then target=$page; fi
      [[ -e $target ]] || fail "$page links to $link, which is not there"
      if [[ $link == *'#'* ]] && ! grep -qxF -- "${link#*#}" <<<"$(anchors_of "$target")"; then
        fail "$page links to $link, which is no heading"
      fi
    done < <(grep -oP '\]\(\K(?!https?:)[^)]+' "$page")
  done
}
