"""The words for a question that is asked in the engine's own terms."""

import math
from dataclasses import dataclass

from bigjump.applications.wording import Line, Wording, component_line, line, watched
from bigjump.levy.events import Barrier, Ruin


@dataclass(frozen=True)
class ProcessWording(Wording):
    event: Ruin | Barrier

    @property
    def level(self) -> float:
        return self.problem.n * self.event.a

    def lines(self) -> list[Line]:
        process = self.problem.process
        return [
            self._event(),
            line(
                "X has mean {} and Brownian volatility {}, for each unit of time", process.mean, process.sigma
            ),
            *(component_line(f"Jumps ({part.side})", part) for part in process.jumps),
        ]

    def _event(self) -> Line:
        event, n = self.event, self.problem.n
        if event.monitoring == "continuous" or self._asks_for_the_end:
            return self._question()
        question, dates = self._question(), watched(event.monitoring, event.horizon, n)
        return line(f"{question.words}; the level is {dates.words}", *question.numbers, *dates.numbers)

    @property
    def _asks_for_the_end(self) -> bool:
        return isinstance(self.event, Ruin) and self.event.monitoring == "end"

    def _question(self) -> Line:
        event, n = self.event, self.problem.n
        time = n * event.horizon
        if isinstance(event, Barrier):
            words = "The probability that X(t) + c t reaches {} by time {}, with c = {}, and that X ends at {} or below"
            return line(words, self.level, time, event.c, -n * event.b)
        if self._asks_for_the_end:
            reaches = line("is {} or more at time {}", self.level, time)
        elif time == math.inf:
            reaches = line("ever reaches {}", self.level)
        else:
            reaches = line("reaches {} by time {}", self.level, time)
        cap = line(", with no upward jump of {} or more", n * event.b) if event.b else line("")
        return line(f"The probability that X {reaches.words}{cap.words}", *reaches.numbers, *cap.numbers)

    @property
    def remarks(self) -> tuple[str, ...]:
        process, event = self.problem.process, self.event
        if event.horizon == math.inf and event.b is None and process.mean >= 0:
            return ("the event is certain, as the horizon is infinite and the mean is not negative",)
        return ()
