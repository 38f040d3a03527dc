"""The image by itself, under an enforced 1 GiB and one CPU. `.ci/containers` runs these."""

import re

from benchmarks import capped
from benchmarks.containers import IMAGE, Container, capped_server, docker
from tests.main_job import do_the_main_job

SHOW_COMPILING = {"NUMBA_DEBUG_CACHE": "1", "PYTHONUNBUFFERED": "1"}


def shell(image, script):
    return docker("run", "--rm", "--network=none", "--entrypoint=sh", image, "-c", script)


def compiled(output):
    return re.findall(r"data saved to '(.*?)'", output)


def test_inputs_over_and_at_the_limits_kill_no_process():
    # How quick a refusal is depends on the machine, and is for the benchmark to judge.
    for figure in capped.inputs():
        print(figure.work, figure.measured, figure.detail, flush=True)
    assert figure.met, "the last finding is whether a process was killed"


def test_the_cap_is_enforced_and_a_killed_child_is_noticed():
    greedy = "python -c 'bytearray(b\"1\") * 2**31'; echo $?"
    with Container("-c", greedy, entrypoint="sh") as container:
        assert container.process.wait(300) == 0
        # The shell's own "Killed" goes to another stream, and may come before or after.
        assert "137" in container.output.split()
    assert container.killed_for_memory


def test_the_environment_is_a_fifth_smaller_than_as_installed():
    installed, kept = (
        int(shell(image, "du -sm $VIRTUAL_ENV").split()[0])
        for image in (f"{IMAGE}-installed", IMAGE)
    )
    print(f"The virtual environment is {kept} MiB, of {installed} MiB as installed.")
    assert kept <= 0.8 * installed


def test_it_does_the_main_job_unprivileged_and_compiles_nothing():
    assert shell(IMAGE, "id -u") == "10001\n"
    with capped_server(variables=SHOW_COMPILING) as server, server.ready().client() as client:
        do_the_main_job(client)
        assert "data loaded from" in server.output
        assert compiled(server.output) == []
    assert not server.killed_for_memory


def test_on_another_processor_it_compiles_once_within_the_cap():
    with capped_server(variables=SHOW_COMPILING | {"NUMBA_CPU_NAME": "generic"}) as server:
        with server.ready().client() as client:
            capped.run_the_example(client)
        kernels = compiled(server.output)
        assert 0 < len(kernels) == len(set(kernels))
        warm_up = "from app.jobs.tasks import warm_up; warm_up()"
        assert compiled(docker("exec", server.name, "python", "-c", warm_up)) == []
    assert not server.killed_for_memory
