// Reads a goal and each frame's readings as JSON, and prints whether each frame meets the goal.

import { stdin } from "node:process";
import { json } from "node:stream/consumers";
import { judgeGoal } from "../../../pages/common/teaching/goals.js";

const { goal, frames } = await json(stdin);
console.log(JSON.stringify(frames.map((readings) => judgeGoal(goal, readings).every(({ isMet }) => isMet))));
