# Writes K of docs/proof.md in SMT-LIB, from the table of lengths and vectors on that page. It follows pairs.smt2.
# The products of the vectors are left to z3, which has exact rationals.

function real(number) {
	if (number !~ /\./)
		number = number ".0"
	return number ~ /^-/ ? "(- " substr(number, 2) ")" : number
}

# The length of that row, for the job whose t, u and p end in `job`.
function length_of(row, job) {
	return sprintf("(* %s (length-%s t%s u%s p%s))", factor[row], variable[row], job, job, job)
}

function credit_of(kind_j, kind_k,    j, k, sum) {
	for (j = 1; j <= rows; j++)
		for (k = 1; k <= rows; k++)
			if (kind[j] == kind_j && kind[k] == kind_k)
				sum = sum sprintf("\n    (* (+ (* %s %s) (* %s %s)) (least %s %s))", first[j], first[k], second[j],
						  second[k], length_of(j, "j"), length_of(k, "k"))
	return "(+ 0.0" sum ")"
}

$1 == "|" && $2 ~ /^(untested|prompt|deferred)$/ && $4 ~ /^[0-9.]+$/ && $5 ~ /^[tusq]$/ {
	rows++
	kind[rows] = $2
	factor[rows] = real($4)
	variable[rows] = $5
	first[rows] = real($7)
	second[rows] = real($9)
}

END {
	job = "((t Real) (u Real) (p Real))"
	pair = "((tj Real) (uj Real) (pj Real) (tk Real) (uk Real) (pk Real))"
	print "(define-fun length-t " job " Real t)"
	print "(define-fun length-u " job " Real u)"
	print "(define-fun length-s " job " Real (+ t p))"
	print "(define-fun length-q " job " Real (least (ite (> (* alpha t) p) (* alpha t) p) (+ t p)))"
	print "(define-fun is-untested " job " Bool (not (tested t u)))"
	print "(define-fun is-prompt " job " Bool (last-is-test t u p))"
	print "(define-fun is-deferred " job " Bool (deferred t u p))"
	split("untested prompt deferred", kinds, " ")
	# There is a K for each pair of kinds. One function for all nine would take z3 4.8 many minutes to read.
	for (j = 1; j <= 3; j++)
		for (k = 1; k <= 3; k++)
			print "(define-fun credit-" kinds[j] "-" kinds[k] " " pair " Real " credit_of(kinds[j], kinds[k]) ")"
}
