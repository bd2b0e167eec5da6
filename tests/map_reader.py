"""Uses a report's map in the browser as its reader would."""

import numpy as np

from mflp_solvers.report.view import View


class Reader:
    """Points at a report's map. Positions on the screen are worked out from the instance."""

    def __init__(self, page, result):
        self.page, self.canvas = page, page.locator(".map canvas")
        self.rest()
        self.canvas.scroll_into_view_if_needed()
        box = self.canvas.bounding_box()
        size = np.array([box["width"], box["height"]])
        corners = View.of(result.instance).corners(result.instance, result.centers)
        self.middle, self.focus = (box["x"], box["y"]) + size / 2, corners.mean(axis=0)
        self.scale = (size / np.ptp(corners, axis=0)).min()

    def rest(self):
        self.page.wait_for_selector(".map[aria-busy=false]")

    def at(self, place):
        return self.middle + self.scale * (np.array(place) - self.focus) * (1, -1)

    def tip(self, position):
        self.page.mouse.move(*position)
        return self.shown_tip()

    def listed(self):
        rows = self.page.locator(".map aside tbody tr").all_inner_texts()
        return [row.split("\t") for row in rows]

    def picture(self):
        return self.canvas.evaluate("canvas => canvas.toDataURL()")

    def shown_tip(self):
        tip = self.page.locator(".map .tip")
        return tip.inner_text().splitlines() if tip.is_visible() else []

    def find(self, name):
        """Type in the search, and return what it offers."""
        self.page.get_by_role("searchbox").fill(name)
        return self.page.locator(".found strong").all_inner_texts()

    def written(self):
        """Return the texts of the canvas, when it is drawn anew."""
        return self.canvas.evaluate(
            """async (canvas) => {
                const pen = canvas.getContext("2d"), texts = new Set();
                pen.fillText = (text) => texts.add(text);
                canvas.dispatchEvent(new WheelEvent("wheel", { deltaY: -1e-6 }));
                while (canvas.closest("[aria-busy=true]")) await new Promise(requestAnimationFrame);
                delete pen.fillText;
                return [...texts];
            }"""
        )
