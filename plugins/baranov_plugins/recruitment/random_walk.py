from baranov_server.sdk import POSITIVE, Cohorts, Normal, Recruitment, Scope


class RandomWalk(Recruitment):
    """Each year's recruitment is near the last.

    log R[y] = log R[y-1] + N(0, sd^2)
    """

    name = "random_walk"

    def state(self, scope: Scope, cohorts: Cohorts) -> None:
        sd = scope.parameter("sd", 0.6, POSITIVE)
        scope.process(cohorts.log_recruits[1:], Normal(cohorts.log_recruits[:-1], sd))
