// How long a control must be still before its value is sent.
const WAIT_MS = 60;

class DateBinding extends Shiny.InputBinding {
  find(scope) { return $(scope).find("input[type=date]"); }
  getValue(element) { return element.value; }
  subscribe(element, send) { $(element).on("change.date", () => send(true)); }
  unsubscribe(element) { $(element).off(".date"); }
  getRatePolicy() { return { policy: "debounce", delay: WAIT_MS }; }
}
Shiny.inputBindings.register(new DateBinding(), "squidjax.date");

class SliderBinding extends Shiny.InputBinding {
  find(scope) { return $(scope).find("input[type=range]"); }
  getValue(element) { return element.valueAsNumber; }
  subscribe(element, send) {
    $(element).on("input.slider", () => {
      $(element).siblings("output").text(`${element.value}%`);
      send(true);
    });
  }
  unsubscribe(element) { $(element).off(".slider"); }
  getRatePolicy() { return { policy: "debounce", delay: WAIT_MS }; }
}
Shiny.inputBindings.register(new SliderBinding(), "squidjax.slider");

// Shiny goes on showing the name of a file that is no longer used.
function emptyFileBox(id) {
  $(`#${id}`).closest(".input-group").find("input[type=text]").val("");
  $(`#${id}_progress`).css("visibility", "hidden");
}

document.addEventListener("DOMContentLoaded", () => {
  $(document).on("click", "#example", () => ["table", "survey"].forEach(emptyFileBox));
  $(document).on("click", "#drop_survey", () => emptyFileBox("survey"));

  $(document).on("shiny:disconnected", () => {
    const message = "This page has lost its connection. Reload it, or start squidjax app again. Finished fits are saved.";
    $("#status").empty().append($("<p class='failed' role='alert'>").text(message));
  });
});
