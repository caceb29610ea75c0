"""Run by EMHASS's own Python: prints what its parser makes of the body on standard input."""

import asyncio
import json
import logging
import sys
from datetime import datetime
from pathlib import Path

from emhass import utils


async def read(body, now, timezone):
    utils._get_now = lambda: datetime.fromisoformat(now)
    data, log = Path(utils.__file__).parent / "data", logging.getLogger("emhass")
    paths = {"associations_path": data / "associations.csv", "data_path": data}
    config = await utils.build_config(paths, log, data / "config_defaults.json")
    site = {"time_zone": timezone, "Latitude": 0, "Longitude": 0, "Altitude": 0}
    params = await utils.build_params(paths, site, config, log)
    parsed = utils.get_yaml_parse(params, log)
    treated, *_ = await utils.treat_runtimeparams(
        body, params, *parsed, "dayahead-optim", log, paths
    )
    return json.loads(treated)["passed_data"]


if __name__ == "__main__":
    print(json.dumps(asyncio.run(read(sys.stdin.read(), *sys.argv[1:]))))
