// The page is built once, from the first frame. After that, each part of it watches the session.

import { showMessages } from "./messages.js";
import { buildMixes } from "./mixes.js";
import { buildRoll } from "./roll.js";
import { Session } from "./session.js";
import { buildSoundcheck } from "./soundcheck.js";
import { buildStage } from "./stage.js";
import { showStatus } from "./status.js";
import { buildDesk } from "./strips.js";
import { buildTabs } from "./tabs.js";
import { allowTapsBesideFaders, ignoreRepeatedPresses } from "./touch.js";
import { buildTransport } from "./transport.js";
import { buildWelcome } from "./welcome.js";

const session = new Session();
let isBuilt = false;

buildTabs();
allowTapsBesideFaders();
ignoreRepeatedPresses();
showStatus(session);
showMessages(session);
session.watch(["layout"], () => {
  if (isBuilt) return;
  isBuilt = true;
  for (const build of [buildDesk, buildRoll, buildStage, buildSoundcheck, buildMixes, buildTransport, buildWelcome])
    build(session);
});
