"""The launch files, under upstream launch_pytest."""

import pytest

pytest.importorskip("launch_ros", reason="needs ROS 2's launch and launch_ros, which PyPI lacks")

import launch_pytest
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from live import Probe
from support import Trial, make_rig, save_rig

from launch import LaunchDescription
from spinegraph.core.paths import shipped

ANGLES, TF = "spinegraph/msg/SpineAngles", "tf2_msgs/msg/TFMessage"


def include(name, **arguments):
    source = PythonLaunchDescriptionSource(str(shipped("launch") / f"{name}.launch.py"))
    given = {key: str(value) for key, value in ({"rviz": "false"} | arguments).items()}
    return IncludeLaunchDescription(source, launch_arguments=given.items())


def described(*actions):
    return LaunchDescription([*actions, launch_pytest.actions.ReadyToTest()])


@launch_pytest.fixture
def two_demos(ros_domain):
    return described(
        include("demo", namespace="a"),
        include("demo", namespace="b", rig="beange_2", offset_m=1, composed="false"),
    )


@launch_pytest.fixture
def live(ros_domain, tmp_path):
    rig = make_rig(driver={"type": "simulator"}, subject={"label": "$(env HOME) 'x': y"})
    return described(
        include("live", rig=save_rig(rig, tmp_path), out=tmp_path / "out", composed="false")
    )


@launch_pytest.fixture
def replay(ros_domain, tmp_path):
    trial = Trial(["flexion"])
    recording, rig = trial.save_csv(tmp_path / "in"), save_rig(trial.rig, tmp_path)
    return described(include("replay", recording=recording, rig=rig, rate=4, loop="true"))


@pytest.mark.launch(fixture=two_demos)
def test_two_subjects_share_a_world():
    with Probe() as probe:
        static, tf = probe.listen("/tf_static", TF, latched=True), probe.listen("/tf", TF)
        probe.wait(
            lambda: (
                len({message.transforms[0].header.frame_id for message in tf}) == 2 == len(static)
            )
        )
    roots = {
        m.transforms[0].child_frame_id: m.transforms[0].transform.translation.y for m in static
    }
    assert roots == {"a/base": 0, "b/base": 1}


@pytest.mark.launch(fixture=live)
def test_a_live_run_records_until_it_is_stopped(tmp_path, cli):
    with Probe() as probe:
        angles = probe.listen("/angles", ANGLES)
        probe.wait(lambda: len(angles) > 150)
    yield
    assert (tmp_path / "out/bag/metadata.yaml").is_file()
    cli("analyze", tmp_path / "out/bag", "--out", tmp_path / "result")
    assert "$(env HOME) 'x': y" in (tmp_path / "result/result.json").read_text()


@pytest.mark.launch(fixture=replay)
def test_a_replay_gives_repetitions_and_a_clock():
    with Probe() as probe:
        repetitions = probe.listen("/repetitions", "spinegraph/msg/Repetition", latched=True)
        clock = probe.listen("/clock", "rosgraph_msgs/msg/Clock")
        probe.wait(lambda: repetitions and clock)
    assert repetitions[0].movement == "flexion"
