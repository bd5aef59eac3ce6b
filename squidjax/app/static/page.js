// Shiny waits a quarter of a second after a slider stops. Advice takes most of a second, so this wait is shorter.
const WAIT_MS = 60;

class DateBinding extends Shiny.InputBinding {
  find(scope) { return $(scope).find("input[type=date]"); }
  getValue(element) { return element.value; }
  subscribe(element, send) { $(element).on("change.date", () => send(true)); }
  unsubscribe(element) { $(element).off(".date"); }
  getRatePolicy() { return { policy: "debounce", delay: WAIT_MS }; }
}
Shiny.inputBindings.register(new DateBinding(), "squidjax.date");

document.addEventListener("DOMContentLoaded", () => {
  const slider = Shiny.inputBindings.bindingNames["shiny.sliderInput"].binding;
  slider.getRatePolicy = () => ({ policy: "debounce", delay: WAIT_MS });

  $(document).on("shiny:disconnected", () => {
    const message = "This page has lost its connection. Reload it, or start squidjax app again. Your fits are saved.";
    $("#status").empty().append($("<p class='failed' role='alert'>").text(message));
  });
});
