# Turns kernel.csv and kernel-costs.csv into the table or the bars that `table` names.
# Ratios are means over a workload's seeds.

/^#/ || $1 == "workload" || $1 == "scheduler" { next }
NF == 3 { cost[$1, $2] = $3; if (!($1 in costed)) costed_order[++costed_count] = $1; costed[$1]; next }
{ flow = $5 - $13 }
$1 ~ /^blocking/ && $3 == "assay kernel" && $4 == "pcp" { kernel_flow[$1] = flow; blocking_order[++blocking_count] = $1 }
$1 ~ /^blocking/ && $3 ~ /^assay user -j/ && (!($1 in user_flow) || flow < user_flow[$1]) { user_flow[$1] = flow; best_slots[$1] = substr($3, 12) }
$4 == "auto" && $3 == "assay kernel" { auto_flow[$1] = flow }
$3 ~ /^assay preempt/ && (!($1 in preempt_flow) || flow < preempt_flow[$1]) { preempt_flow[$1] = flow; preempt_slots[$1] = $3 ~ /-j/ ? substr($3, 15) : "-j1" }
$1 !~ /^blocking-/ {
	key = $1 SUBSEP $3 SUBSEP $4
	if (!($1 in known)) workloads[++workload_count] = $1
	known[$1]
	runs[key]++
	ratio[key] += flow / ($6 - $13); p50[key] += $8; p99[key] += $9; worst[key] += $10; switches[key] += $11; span[key] += $7
	sum[$1, $2, $3, $4] = $5; makespan[$1, $2, $3, $4] = $7; seeds[$1] = $2
	if ($12 != "" && $3 == "CFS") cfs_error[$1] = larger(cfs_error[$1], $12 > $5 ? 100 * ($12 / $5 - 1) : 100 * (1 - $12 / $5))
	if ($12 != "" && $1 != "KTH-SP2") {
		error = 100 * ($12 / $5 - 1)
		if (!(($3, $4) in low) || error < low[$3, $4]) low[$3, $4] = error
		if (!(($3, $4) in high) || error > high[$3, $4]) high[$3, $4] = error
	}
}

function mean(totals, workload, contender,    part, key) {
	split(contender, part, "/")
	key = workload SUBSEP part[1] SUBSEP part[2]
	return totals[key] / runs[key]
}

function label(contender,    part) {
	split(contender, part, "/")
	return part[2] == "fair" ? part[1] : part[2] == "fair-test" ? part[1] ", probes" : part[1] == "assay preempt" ? "user " part[2] " --preempt" : substr(part[1], 7) " " part[2]
}

function rule(columns,    line) {
	for (line = "|---"; --columns > 0;) line = line "|--:"
	print line "|"
}

function by_workload(totals, format, first, last,    line, i, w) {
	line = "| workload"
	for (i = first; i <= last; i++) line = line " | " label(contenders[i])
	print line " |"
	rule(last - first + 2)
	for (w = 1; w <= workload_count; w++) {
		line = "| " workloads[w]
		for (i = first; i <= last; i++) line = line sprintf(" | " format, mean(totals, workloads[w], contenders[i]))
		print line " |"
	}
}

function details(workload,    i, c) {
	print "| scheduler | ΣC / optimum | makespan (s) | stretch p50 | p99 | worst | context switches |"
	rule(7)
	for (i = 1; i <= contender_count; i++) {
		c = contenders[i]
		printf "| %s | %.3f | %.2f | %.1f | %.1f | %.1f | %d |\n", label(c), mean(ratio, workload, c), mean(span, workload, c),
			mean(p50, workload, c), mean(p99, workload, c), mean(worst, workload, c), mean(switches, workload, c)
	}
}

function target(what, value, relation, goal) {
	printf "| %s | %.3f | %s %s | %s |\n", what, value, relation, goal, (relation == "≥" ? value >= goal : value <= goal) ? "met" : "MISSED"
}

function over_seeds(values, above, below,    a, b, seed, total) {
	split(above, a, "/"); split(below, b, "/")
	for (seed = 1; seed <= seeds["heavy"]; seed++) total += values["heavy", seed, a[1], a[2]] / values["heavy", seed, b[1], b[2]]
	return total / seeds["heavy"]
}

function larger(a, b) { return a > b ? a : b }

function auto_targets(workload,    ours) {
	if (!(workload in known)) return
	ours = mean(ratio, workload, "assay kernel/auto")
	target(workload ": ΣC of kernel auto, over EEVDF + nice with probes", ours / mean(ratio, workload, "EEVDF + nice/fair-test"), "≤", 1)
	target(workload ": the same without probes", ours / mean(ratio, workload, "EEVDF + nice/fair"), "≤", 1)
	if (workload != "wrong-estimates") return
	ours = mean(worst, workload, "assay kernel/auto")
	target(workload ": worst stretch of kernel auto, over EEVDF with probes", ours / mean(worst, workload, "EEVDF/fair-test"), "≤", 1)
	target(workload ": the same without probes", ours / mean(worst, workload, "EEVDF/fair"), "≤", 1)
}

function targets(    rivals, pcp, i, name, most) {
	print "| measure | ratio | target | |"
	rule(4)
	split("CFS,EEVDF,scx_simple", rivals, ",")
	pcp = "assay kernel/pcp"
	for (i = 1; i <= 3 && "heavy" in known; i++) {
		target("heavy: ΣC of " rivals[i] " with probes, over kernel pcp", over_seeds(sum, rivals[i] "/fair-test", pcp), "≥", 1.6)
		target("heavy: makespan on one CPU of kernel pcp, over " rivals[i] " with probes", over_seeds(makespan, pcp, rivals[i] "/fair-test"), "≤", 1.02)
	}
	auto_targets("wrong-estimates")
	auto_targets("programs-xz")
	if ("blocking" in known)
		target("blocking: ΣC of the user backend at its best (" best_slots["blocking"] "), over the kernel's", user_flow["blocking"] / kernel_flow["blocking"], "≥", 1.15)
	target("ping-pong outside the batch, over scx_simple", cost["assay outside the batch", "pingpong"] / cost["scx_simple", "pingpong"], "≤", 1.25)
	target("ping-pong in a job, over scx_simple", cost["assay in a job", "pingpong"] / cost["scx_simple", "pingpong"], "≤", 1.25)
	target("a yield among 20 tasks of a job, over scx_simple", cost["assay in a job", "yield 20"] / cost["scx_simple", "yield 20"], "≤", 1.25)
	target("a yield among 20 tasks outside the batch, over scx_simple", cost["assay outside the batch", "yield 20"] / cost["scx_simple", "yield 20"], "≤", 1.25)
	target("a switch among 2,000 tasks of a job, over 20", cost["assay in a job", "yield 2000"] / cost["assay in a job", "yield 20"], "≤", 2)
	for (name in cfs_error) if (name != "KTH-SP2") most = larger(most, cfs_error[name])
	if (most) target("simulated cfs on the generated workloads: largest error in ΣC, in %", most, "≤", 3)
	if ("KTH-SP2" in cfs_error) target("simulated cfs on the KTH-SP2 slice: largest error in ΣC, in %", cfs_error["KTH-SP2"], "≤", 3)
}

function blocking(    i, name) {
	print "| workload | kernel (s) | user (s) | at | ratio |"
	rule(5)
	for (i = 1; i <= blocking_count; i++) {
		name = blocking_order[i]
		printf "| %s | %.1f | %.1f | %s | %.3f |\n", name, kernel_flow[name], user_flow[name], best_slots[name], user_flow[name] / kernel_flow[name]
	}
}

function preemption(    names, i, name) {
	print "| workload | kernel (s) | user with --preempt (s) | at | ratio |"
	rule(5)
	for (i = 1; i <= split("arrivals,blocking,blocking-arrivals", names, ","); i++) {
		name = names[i]
		printf "| %s | %.1f | %.1f | %s | %.3f |\n", name, auto_flow[name], preempt_flow[name], preempt_slots[name], preempt_flow[name] / auto_flow[name]
	}
}

function costs(    i, name) {
	print "| scheduler | pipe ping-pong | yield, 20 tasks | yield, 2,000 tasks |"
	rule(4)
	for (i = 1; i <= costed_count; i++) {
		name = costed_order[i]
		print "| " name " | " cost[name, "pingpong"] " | " cost[name, "yield 20"] " | " cost[name, "yield 2000"] " |"
	}
}

function errors(    i, part) {
	print "| real | simulated as | least error | largest error |"
	rule(4)
	for (i = 1; i <= contender_count; i++) {
		split(contenders[i], part, "/")
		if (!((part[1], part[2]) in low)) continue
		printf "| %s | %s | %+.1f%% | %+.1f%% |\n", label(contenders[i]), part[1] == "CFS" ? "cfs" substr(part[2], 5) : part[2], low[part[1], part[2]], high[part[1], part[2]]
	}
}

# The input of bench/tools/bars.c. Assay is blue, the baselines with probes orange, and those without grey.
function bars(workload,    i) {
	for (i = 1; i <= contender_count; i++)
		printf "%d,%.2f,%s\n", (i <= OURS ? 1 : i <= contender_count - 4 ? 0 : 2), mean(ratio, workload, contenders[i]), label(contenders[i])
}

END {
	OURS = 6
	contender_count = split("assay kernel/auto,assay preempt/auto,assay kernel/pcp,assay kernel/sort,assay kernel/golden-rr,assay user/pcp," \
		"assay user/spt-test,CFS/fair-test,EEVDF/fair-test,scx_simple/fair-test," \
		"EEVDF + nice/fair-test,CFS/fair,EEVDF/fair,scx_simple/fair,EEVDF + nice/fair", contenders, ",")
	if (table == "targets") targets()
	else if (table == "ratios") by_workload(ratio, "%.2f", 1, contender_count)
	else if (table == "worst") by_workload(worst, "%.0f", 1, contender_count)
	else if (table == "heavy") details("heavy")
	else if (table == "blocking") blocking()
	else if (table == "preemption") preemption()
	else if (table == "costs") costs()
	else if (table == "errors") errors()
	else if (table ~ /^bars-/) bars(substr(table, 6))
	else exit 1
}
