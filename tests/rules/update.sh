#!/usr/bin/env bash
# shellcheck source=tests/daemon/checks.sh
. "$(dirname "$0")/../daemon/checks.sh"

mkdir -p site set/rules installed
python3 -u -m http.server 0 --bind 127.0.0.1 --directory site >server.log 2>&1 &
undo+=("kill $!")
within 10 grep -q ' port ' server.log
site=http://127.0.0.1:$(sed -n 's/.* port \([0-9]*\).*/\1/p' server.log)
export no_proxy=127.0.0.1

cat >weir.yaml <<YAML
default-rule-path: $work/installed
rule-files: [$work/installed]
control: {socket: $work/control.sock}
rule-update:
  sources: ["$site/open.rules.tar.gz"]
YAML

rule() { echo "alert udp any any -> any any (content:\"abc\"; classtype:mine; sid:$1;)"; }
publish() { tar -C set -czf site/open.rules.tar.gz rules; }
update() { exits "$1" "$WEIR" rules update -c weir.yaml "${@:2}"; }
loaded() { "$WEIR" rules check -c weir.yaml --json | jq -c '[.loaded, .warnings]'; }

step "a first update, beside the operator's own rules"
rule 100 >installed/local.rules
rule 1 >set/rules/a.rules
rule 2 >set/rules/b.rules
echo 'config classification: mine,Mine,1' >set/rules/classification.config
ln -s "$work/weir.yaml" set/rules/link.rules
publish
update 0
holds said '^open: .*, 2 rules loaded, 0 skipped'
same files "$(cd installed/downloaded && echo */*)" "open/a.rules open/b.rules open/classification.config"
same loaded "$(loaded)" "[3,0]"
update 0 --json
same changed "$(jq .changed said)" false

step "each kind of failure leaves the old rules"
fails() {
  update 1 "${@:2}"
  holds said "$1"
  same "loaded after '$1'" "$(loaded)" "[3,0]"
  same leftovers "$(ls -A installed)" $'downloaded\nlocal.rules'
}
fails 404 --source "$site/open.rules.tar.gz" --source "$site/secret-key/none.tar.gz"
if grep -q secret-key said; then fail "the URL is shown"; fi
seq 1 50000 >set/rules/big.txt
publish
fails size-limit --set rule-update.size-limit=200kb
fails size-limit --set rule-update.size-limit=1kb
truncate -s -20000 site/open.rules.tar.gz
fails damaged
echo '<html>Please sign in</html>' >site/open.rules.tar.gz
fails 'holds no rules'
echo 'alert udp any any -> any any (future; sid:3;)' >set/rules/b.rules
publish
fails "1 of its 2 rules are skipped.*b.rules:1: unknown keyword 'future'"
exits 1 flock installed "$WEIR" rules update -c weir.yaml
holds said 'another update'

step "a path in an archive cannot leave the folder; a plain file is a source too"
rule 4 >set/rules/b.rules
tar -C set/rules -cPzf site/open.rules.tar.gz --transform 's|^|../../../|' b.rules classification.config
rule 5 | gzip >site/extra.gz
update 0 --source "$site/open.rules.tar.gz" --source "more=$site/extra.gz"
same files "$(cd installed/downloaded && echo */*.rules)" "more/more.rules open/b.rules"

step "a running daemon reloads"
if ! unshare --net true 2>/dev/null; then
  echo "not tried: it needs root"
  exit 0
fi
export WEIR
# shellcheck disable=SC2016
unshare --net sh -c 'ip link set lo up && exec "$WEIR" -c weir.yaml -i lo -l logs' >summary 2>weir.log &
undo+=("kill $!; wait $!")
within 10 "$WEIR" status -c weir.yaml
rule 6 >>set/rules/a.rules
publish
update 0
holds said 'the daemon has reloaded'
holds weir.log 'reloaded.* 4 rules'

step "rules that the daemon refuses are taken back"
rule 7 >>set/rules/a.rules
publish
seq 1 9 >>installed/local.rules
update 1
holds said 'the old ones are back'
same rules "$(wc -l <installed/downloaded/open/a.rules)" 2
