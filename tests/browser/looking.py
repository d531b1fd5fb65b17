"""What a visitor can see and use. Each script gives a list of faults, as sentences."""

from contextlib import suppress

from playwright.sync_api import TimeoutError as OutOfPatience

from benchmarks.pictures import rest
from tests.browser.conftest import PATIENCE

PHONE = {"width": 390, "height": 844}
_HAS_ARRIVED = """() => document.querySelector('[data-test-script-state="notRunning"]')
    && !document.querySelector('[data-stale="true"]')
    && !document.querySelector('[data-testid="stProgress"], [data-testid="stSkeleton"]')"""

COVERED = """(parts) => Object.entries(parts).flatMap(([selector, depth]) => {
    const node = document.querySelector(selector);
    if (!node) return `${selector} is missing`;
    const { left, top, width, height } = node.getBoundingClientRect();
    const across = [left + 8, left + width / 2, left + width - 8];
    const down = [top + 8, top + Math.min(height, depth) - 8];
    const met = across.flatMap((x) => down.map((y) => document.elementFromPoint(x, y)));
    return met.every((one) => node.contains(one)) ? [] : `${selector} is off screen or covered`;
})"""
"""Takes the depth in pixels, from its top, to which each selector's element must be seen."""

CRAMPED = """() => {
    const all = (selector) => [...document.querySelectorAll(selector)]
        .filter((node) => node.checkVisibility());
    const charts = all(".stage-chart").flatMap((chart) => {
        // Plotly's margins and legend take their room from the plot.
        const whole = { w: chart.clientWidth, h: chart.clientHeight };
        const { w, h } = chart._fullLayout?._size ?? whole;
        const isSheet = chart.layout?.yaxis?.visible === false; // its pictures set its height
        return w >= 200 && h >= (isSheet ? 60 : 180) ? [] : `${chart.ariaLabel} is ${w} × ${h}`;
    });
    const sliders = all('.stage input[type="range"], [data-testid="stSlider"]')
        .filter((slider) => slider.clientWidth < 240)
        .map((slider) => `The slider ${slider.ariaLabel} is ${slider.clientWidth} wide`);
    const { scrollWidth, clientWidth } = document.querySelector('[data-testid="stMain"]');
    return [...charts, ...sliders, ...(scrollWidth > clientWidth ? ["The page is too wide"] : [])];
}"""

FAINT = """() => {
    const pen = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });
    const luminance = (layers) => {  // as WCAG 2 defines it
        for (pen.fillStyle of ["white", ...layers]) pen.fillRect(0, 0, 1, 1);
        const [r, g, b] = [...pen.getImageData(0, 0, 1, 1).data].map((byte) => byte / 255)
            .map((c) => (c <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4));
        return 0.2126 * r + 0.7152 * g + 0.0722 * b;
    };
    const behind = (node) =>
        node ? [...behind(node.parentElement), getComputedStyle(node).backgroundColor] : [];
    const hasText = (node) => [...node.childNodes].some((child) => child.data?.trim());
    return [...document.querySelectorAll("button:enabled, button:enabled *")]
        .filter((node) => hasText(node) && node.checkVisibility())
        .filter((node) => !node.matches('[data-testid="stIconMaterial"]'))
        .flatMap((node) => {
            const ground = behind(node), ink = [...ground, getComputedStyle(node).color];
            const [dark, light] = [luminance(ground), luminance(ink)].sort((a, b) => a - b);
            const contrast = (light + 0.05) / (dark + 0.05);
            return contrast >= 4.5 ? [] : `“${node.textContent}” has a contrast of ${contrast}`;
        });
}"""


def come_to_rest(page):
    page.wait_for_function(_HAS_ARRIVED, polling=100)
    if page.locator(".stage").count():
        rest(page)


def lasting(page, script, argument=None):
    """The faults that stay, since a page may still be scrolling or drawing."""
    with suppress(OutOfPatience):
        is_clear = f"(argument) => !({script})(argument).length"
        page.wait_for_function(is_clear, arg=argument, polling=100, timeout=PATIENCE)
        return []
    return [f"{page.url}: {fault}" for fault in page.evaluate(script, argument)]
