"""XLA's settings for `pytest --quick-compile`. Most of the suite's time is compilation, and these halve it."""

EXTRA_OPTIONS = "--xla_backend_extra_options="
# XLA aborts at an unknown flag, but ignores an unknown extra option. So its newer settings go in as extra options.
QUICK_OPTIONS = "xla_cpu_disable_new_fusion_emitters=,xla_cpu_disable_slp_vectorizer=,xla_cpu_disable_loop_unrolling=,"
QUICK_FLAGS = "--xla_backend_optimization_level=1 --xla_cpu_parallel_codegen_split_count=1"


def with_quick_compilation(flags):
    """`flags` hold the extra option that importing squidjax sets. A worker inherits flags that are quick already."""
    if QUICK_FLAGS in flags:
        return flags
    return f"{QUICK_FLAGS} {flags.replace(EXTRA_OPTIONS, EXTRA_OPTIONS + QUICK_OPTIONS)}"
