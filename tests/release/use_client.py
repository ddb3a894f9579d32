"""Call every method of whichever `Client` is on the path, and print the answers as JSON.

Arguments: KEY FOLDER SOURCE ALARM EVENT BASELINE_DAY
"""

import datetime as dt
import json
import sys

import groundtone

if __name__ == "__main__":
    key, folder, source, alarm, event, day = sys.argv[1:]
    first = dt.date.fromisoformat(day)
    with groundtone.Client(key, timeout_s=60) as site:
        files = site.pull(folder, shots=True, cubes=True)
        alarms = site.alarms()
        site.acknowledge(int(alarm))
        site.reject(int(event))
        site.accept(int(event))
        site.pause()
        site.resume()
        site.disable(source)
        site.enable(source)
        site.clear_fault(source)
        site.set_level(900)
        site.replaced(first + dt.timedelta(6), sources=[source])
        site.replaced(first + dt.timedelta(6), sources=[source], undo=True)
        site.set_baseline(first)
        site.reprocess()
        answers = {"status": site.status(), "journal": site.journal(), "logs": site.logs("serve")}
    shift_ms = groundtone.open_attributes(folder).time_shift_ms
    print(json.dumps(answers | {"alarms": alarms, "files": len(files), "days": len(shift_ms)}))
