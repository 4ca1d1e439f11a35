# shellcheck shell=bash
# Completion for assay and assay-vm. `make install` puts _assay_describe, from `assay completion`, before this.

_assay() {
	local word=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} options='' choices='' name=assay
	[ "$COMP_CWORD" = 1 ] || name="assay ${COMP_WORDS[1]}"
	[[ ${COMP_WORDS[0]} != *assay-vm ]] || name=assay-vm
	if [ "$name" = assay-vm ]; then
		options=$("${COMP_WORDS[0]}" --help | grep -o '^ *\(-., \)\?--[a-z]*' | grep -o -- '--.*')
		[ "$previous" != --kernel ] || choices='ext cfs'
	else
		_assay_describe "$name"
	fi
	[[ $word != -* ]] || choices=$options
	mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}

complete -o default -F _assay assay assay-vm
