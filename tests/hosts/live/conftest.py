from tests.hosts.live.fixtures import *  # noqa: F403
